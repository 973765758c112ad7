!> The layout that all kernels share.
!>
!> A 3-D field is (-2:nx+3, -2:ny+3, 0:nz+1) and a surface field (-2:nx+3, -2:ny+3). Index i of a
!> staggered field is the face between cells i and i+1, so w(:, :, 0) lies on the ground.
!> A point at eta lies eta * squeeze above the ground, and its level has the slope decay * slope.
module msys_geometry
  use msys_constants, only: wp
  use omp_lib, only: omp_get_max_threads
  implicit none (type, external)
  private
  public :: worth_threads, strip_count, strip_rows, first_face, centre_difference

  ! Columns of xm, ym and zm
  integer, parameter, public :: width = 1       !< m, of the cell (in eta for zm)
  integer, parameter, public :: per_width = 2   !< 1/m
  integer, parameter, public :: per_gap = 3     !< 1/m, from this centre to the next
  ! Columns of xm and ym
  integer, parameter, public :: inner = 4       !< 0 on a face that is an open side, else 1
  integer, parameter, public :: resolved = 5    !< 0 if the domain is one cell wide, else 1
  ! Columns of zm
  integer, parameter, public :: eta = 4, eta_face = 5       !< m, of the centre and the upper face
  integer, parameter, public :: decay = 6, decay_face = 7   !< 1 - eta / top
  ! Planes of sm
  integer, parameter, public :: squeeze = 1, per_squeeze = 2   !< 1 - ground / top, and its inverse
  integer, parameter, public :: squeeze_u = 3, squeeze_v = 4   !< the same on the faces
  integer, parameter, public :: slope_u = 5, slope_v = 6       !< of the ground, across the faces
  integer, parameter, public :: slope_x = 7, slope_y = 8       !< of the ground, at the centres

contains

  !> Whether a loop over so many points outlasts the start of a team of threads.
  pure logical function worth_threads(nx, ny, nz)
    integer, intent(in) :: nx, ny, nz

    worth_threads = real(nx) * real(ny) * real(nz) > 4000.0
  end function worth_threads

  !> Stencil kernels sweep upward through strips of rows, which keeps their few planes of
  !> intermediate results in cache. The strips divide evenly among the threads.
  integer function strip_count(nx, ny)
    integer, intent(in) :: nx, ny
    integer :: rows, threads

    rows = max(16, 1024 / nx)
    threads = omp_get_max_threads()
    strip_count = min(ny, threads * ((ny - 1) / (rows * threads) + 1))
  end function strip_count

  pure subroutine strip_rows(strip, strips, ny, first, last)
    integer, intent(in) :: strip, strips, ny
    integer, intent(out) :: first, last

    first = (strip - 1) * ny / strips + 1
    last = strip * ny / strips
  end subroutine strip_rows

  !> The lowest face that a tile predicts: 0 on an open side, else 1, since face 0 is then halo.
  pure integer function first_face(table, n)
    integer, intent(in) :: n
    real(wp), intent(in) :: table(-2:n+3, 5)   !< xm or ym

    first_face = nint(table(0, inner))
  end function first_face

  !> 1/m: turns the difference between the levels around k into d/d(eta); one-sided at both ends.
  pure real(wp) function centre_difference(zm, nz, k)
    integer, intent(in) :: nz, k
    real(wp), intent(in) :: zm(0:nz+1, 7)

    centre_difference = 1.0_wp / (zm(min(k + 1, nz), eta) - zm(max(k - 1, 1), eta))
  end function centre_difference
end module msys_geometry
