!> Moves the faces of a column's cells through its air, which keeps its tracers.
module msys_isentropic_remap
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: remap_columns

contains

  !> Each face moves by the share `following` from where the cells that hold `air` have it towards where
  !> those that hold `wanted` do. The highest cell takes all that is left.
  subroutine remap_columns(air, wanted, following, burden, nx, ny, n, tracers)
    integer, intent(in) :: nx, ny, n, tracers
    real(wp), intent(in), dimension(nx, ny, n) :: air, wanted, following   !< kg/m2, kg/m2, 1
    real(wp), intent(inout) :: burden(nx, ny, n, tracers)
    real(wp) :: old_face(0:n), new_face(0:n), aim, position, left, share(2*n), new(n)
    integer :: source(2*n), goal(2*n), i, j, k, t, to, last, piece, pieces

    !$omp parallel do private(i, k, t, to, last, piece, pieces, source, goal, old_face, new_face, aim) &
    !$omp private(position, left, share, new) if (worth_threads(nx, ny, n))
    do j = 1, ny
      do i = 1, nx
        ! In kg/m2 of air above the ground. The upper face of the cell `last` stays.
        old_face(0) = 0.0_wp
        new_face(0) = 0.0_wp
        aim = 0.0_wp
        do last = 1, n
          old_face(last) = old_face(last-1) + air(i, j, last)
          aim = aim + wanted(i, j, last)
          new_face(last) = max(aim + (1.0_wp - following(i, j, last)) * (old_face(last) - aim), new_face(last-1))
          if (last == n .or. (following(i, j, last) <= 0.0_wp .and. new_face(last-1) < old_face(last))) exit
        end do
        new_face(last) = huge(aim)

        to = 1
        pieces = 0
        do k = 1, last
          position = old_face(k-1)
          left = 1.0_wp
          do while (new_face(to) <= position)
            to = to + 1
          end do
          do
            pieces = pieces + 1
            source(pieces) = k
            goal(pieces) = to
            share(pieces) = left
            if (new_face(to) >= old_face(k)) exit
            share(pieces) = min((new_face(to) - position) / (old_face(k) - old_face(k-1)), left)
            left = left - share(pieces)
            position = new_face(to)
            to = to + 1
            if (to > last) exit   ! only NaN leads here
          end do
          to = min(to, last)
        end do

        do t = 1, tracers
          new = 0.0_wp
          do piece = 1, pieces
            new(goal(piece)) = new(goal(piece)) + share(piece) * burden(i, j, source(piece), t)
          end do
          burden(i, j, :last, t) = new(:last)
        end do
      end do
    end do
  end subroutine remap_columns
end module msys_isentropic_remap
