!> In-place transforms along x or y into the eigenvectors of the second difference, and back.
!>
!> Lines are taken in batches, with the batch innermost, so every operation vectorizes. SciPy's
!> transforms are not used because their thread pool competes with OpenMP's for the cores.
module msys_transform
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  use msys_fourier_stages, only: lanes, fourier_stage
  implicit none (type, external)
  private
  public :: fast_transform, dense_transform

  integer, parameter :: batch = 2 * lanes   ! two real lines make one complex line

contains

  !> Evenly spaced points: the Hartley transform (cyclic), or the cosine transform, which is the Hartley
  !> transform of the reordered points followed by a mixing of opposite modes (Makhoul 1980).
  !> All three stages are orthogonal, and the last two are their own inverses.
  subroutine fast_transform(a, margin, axis, forward, cosine, order, radices, table, n1, n2, n3, n, stages)
    integer, intent(in) :: n1, n2, n3, n, stages
    real(wp), intent(inout) :: a(n1, n2, n3)
    integer, intent(in) :: margin(3), axis   !< halo points at each end; 1 for x, 2 for y
    logical, intent(in) :: forward, cosine
    integer, intent(in) :: order(n)          !< the place, from 1, that each point takes
    integer, intent(in) :: radices(stages)   !< factors of n
    real(wp), intent(in) :: table(n, 4)      !< cos and -sin of 2 pi m / n; the two weights of the mixing
    real(wp), allocatable :: x(:, :, :)
    integer :: into(n), out_of(n), group, stage, stride, now, m

    into = merge(order, [(m, m = 1, n)], forward)
    out_of = merge([(m, m = 1, n)], order, forward)
    !$omp parallel private(x, stage, stride, now) if (worth_threads(n1, n2, n3))
    allocate(x(batch, n, 0:1))
    !$omp do
    do group = 0, group_count(shape(a) - 2 * margin, axis) - 1
      now = 0
      call move_lines(a, n1, n2, n3, margin, axis, group, into, .true., x(:, :, 0), n)
      if (cosine .and. .not. forward) call mix_opposites(n, table(:, 3), table(:, 4), x(:, :, now))
      stride = 1
      do stage = 1, stages
        call fourier_stage(n, stride, radices(stage), table(:, 1), table(:, 2), x(:, :, now), x(:, :, 1 - now))
        stride = stride * radices(stage)
        now = 1 - now
      end do
      call fourier_to_hartley(n, x(:, :, now), x(:, :, 1 - now))
      now = 1 - now
      if (cosine .and. forward) call mix_opposites(n, table(:, 3), table(:, 4), x(:, :, now))
      call move_lines(a, n1, n2, n3, margin, axis, group, out_of, .false., x(:, :, now), n)
    end do
    !$omp end parallel
  end subroutine fast_transform

  !> Any spacing: each line times a matrix.
  subroutine dense_transform(a, margin, axis, matrix, n1, n2, n3, n)
    integer, intent(in) :: n1, n2, n3, n
    real(wp), intent(inout) :: a(n1, n2, n3)
    integer, intent(in) :: margin(3), axis
    real(wp), intent(in) :: matrix(n, n)   !< (old, new)
    real(wp), allocatable, dimension(:, :) :: x, y
    integer :: natural(n), group, m

    natural = [(m, m = 1, n)]
    !$omp parallel private(x, y) if (worth_threads(n1, n2, n3))
    allocate(x(batch, n), y(batch, n))
    !$omp do
    do group = 0, group_count(shape(a) - 2 * margin, axis) - 1
      call move_lines(a, n1, n2, n3, margin, axis, group, natural, .true., x, n)
      call multiply(n, x, matrix, y)
      call move_lines(a, n1, n2, n3, margin, axis, group, natural, .false., y, n)
    end do
    !$omp end parallel
  end subroutine dense_transform

  !> Three columns at a time, whose sums stay in registers. On these sizes `matmul` takes several times as long.
  pure subroutine multiply(n, x, matrix, y)
    integer, intent(in) :: n
    real(wp), intent(in) :: x(batch, n), matrix(n, n)
    real(wp), intent(inout) :: y(batch, n)
    real(wp), dimension(batch) :: sum_a, sum_b, sum_c
    integer :: a, b, c, m, l

    do a = 1, n, 3
      b = min(a + 1, n)
      c = min(a + 2, n)
      sum_a = 0.0_wp
      sum_b = 0.0_wp
      sum_c = 0.0_wp
      do m = 1, n
        !$omp simd
        do l = 1, batch
          sum_a(l) = sum_a(l) + x(l, m) * matrix(m, a)
          sum_b(l) = sum_b(l) + x(l, m) * matrix(m, b)
          sum_c(l) = sum_c(l) + x(l, m) * matrix(m, c)
        end do
      end do
      y(:, a) = sum_a
      y(:, b) = sum_b
      y(:, c) = sum_c
    end do
  end subroutine multiply

  !> Lines along x are batched across rows and levels; lines along y within a level, where they are adjacent.
  pure integer function group_count(extent, axis)
    integer, intent(in) :: extent(3), axis

    group_count = merge((extent(2) * extent(3) + batch - 1) / batch, (extent(1) + batch - 1) / batch * extent(3), &
                        axis == 1)
  end function group_count

  !> Copies a group of lines from a into x (`fetch`), or back.
  pure subroutine move_lines(a, n1, n2, n3, margin, axis, group, place, fetch, x, n)
    integer, intent(in) :: n1, n2, n3, margin(3), axis, group, n, place(n)
    real(wp), intent(inout) :: a(n1, n2, n3), x(batch, n)
    logical, intent(in) :: fetch
    integer :: extent(3), first, count, per_level, line, i, j, k, m

    extent = [n1, n2, n3] - 2 * margin
    per_level = (extent(1) + batch - 1) / batch
    first = batch * merge(group, mod(group, per_level), axis == 1)
    count = min(batch, merge(extent(2) * extent(3), extent(1), axis == 1) - first)
    if (fetch .and. count < batch) x = 0.0_wp
    if (axis == 1) then
      i = margin(1)
      do line = 1, count
        j = margin(2) + mod(first + line - 1, extent(2)) + 1
        k = margin(3) + (first + line - 1) / extent(2) + 1
        if (fetch) then
          !GCC$ unroll 4
          do m = 1, n
            x(line, place(m)) = a(i + m, j, k)
          end do
        else
          !GCC$ unroll 4
          do m = 1, n
            a(i + m, j, k) = x(line, place(m))
          end do
        end if
      end do
    else
      i = margin(1) + first
      k = margin(3) + group / per_level + 1
      do m = 1, n
        if (fetch) then
          !$omp simd
          do line = 1, count
            x(line, place(m)) = a(i + line, margin(2) + m, k)
          end do
        else
          !$omp simd
          do line = 1, count
            a(i + line, margin(2) + m, k) = x(line, place(m))
          end do
        end if
      end do
    end if
  end subroutine move_lines

  !> Separates the two real lines of each complex one.
  pure subroutine fourier_to_hartley(n, x, y)
    integer, intent(in) :: n
    real(wp), intent(in) :: x(lanes, 2, 0:n-1)
    real(wp), intent(inout) :: y(lanes, 2, 0:n-1)
    real(wp) :: scale
    integer :: m, opposite, l

    scale = 0.5_wp / sqrt(real(n, wp))
    do m = 0, n - 1
      opposite = merge(0, n - m, m == 0)
      !$omp simd
      do l = 1, lanes
        y(l, 1, m) = scale * ((x(l, 1, m) + x(l, 1, opposite)) - (x(l, 2, m) - x(l, 2, opposite)))
        y(l, 2, m) = scale * ((x(l, 2, m) + x(l, 2, opposite)) + (x(l, 1, m) - x(l, 1, opposite)))
      end do
    end do
  end subroutine fourier_to_hartley

  pure subroutine mix_opposites(n, own, other, x)
    integer, intent(in) :: n
    real(wp), intent(in) :: own(0:n-1), other(0:n-1)
    real(wp), intent(inout) :: x(batch, 0:n-1)
    real(wp) :: low, high
    integer :: m, l

    do m = 1, (n - 1) / 2
      !$omp simd private(low, high)
      do l = 1, batch
        low = x(l, m)
        high = x(l, n - m)
        x(l, m) = own(m) * low + other(m) * high
        x(l, n - m) = other(m) * low - own(m) * high
      end do
    end do
  end subroutine mix_opposites
end module msys_transform
