"""Buildings, trees and wind turbines."""
