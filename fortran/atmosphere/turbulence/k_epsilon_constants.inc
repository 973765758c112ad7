real(wp), parameter :: c_mu = 0.09_wp, c_1 = 1.44_wp, c_2 = 1.92_wp
!> Weights of buoyancy. With the stable one, uniform turbulence is steady at Ri = 1/4.
real(wp), parameter :: c_3_stable = c_2 - (c_2 - c_1) / 0.25_wp, c_3_unstable = 1.0_wp
real(wp), parameter :: longest_life = 3600.0_wp   !< s, of e / epsilon
