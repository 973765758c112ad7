!> The deposition kernels work on batches of cells of a fixed length, so that they vectorize with no
!> remainder: vector and scalar exp round differently, and a cell's result must not depend on its place.
module msys_batches
  implicit none (type, external)
  private

  integer, parameter, public :: batch = 16   !< msys/atmodata/_arrays.py pads the cells to a multiple of this
end module msys_batches
