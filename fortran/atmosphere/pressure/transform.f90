!> In-place transforms along x or y into the eigenvectors of the second difference, and back.
!>
!> Lines are taken in batches, with the batch innermost, so every operation vectorizes. SciPy's
!> transforms are not used because their thread pool competes with OpenMP's for the cores.
module msys_transform
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: fast_transform, dense_transform

  integer, parameter :: lanes = 8, batch = 2 * lanes   ! two real lines make one complex line
  integer, parameter :: dense_batch = 64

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
    integer :: natural(n), group, stage, stride, now, m

    natural = [(m, m = 1, n)]
    !$omp parallel private(x, stage, stride, now) if (worth_threads(n1, n2, n3))
    allocate(x(batch, n, 0:1))
    !$omp do
    do group = 0, group_count(shape(a) - 2 * margin, axis, batch) - 1
      now = 0
      call move_lines(a, n1, n2, n3, margin, axis, group, merge(order, natural, forward), .true., x(:, :, 0), batch, n)
      if (cosine .and. .not. forward) call mix_opposites(n, table(:, 3), table(:, 4), x(:, :, now))
      stride = 1
      do stage = 1, stages
        select case (radices(stage))
        case (4)
          call radix_four(stride, n / (4 * stride), table(:, 1), table(:, 2), x(:, :, now), x(:, :, 1 - now))
        case default
          call radix_any(stride, n / (radices(stage) * stride), radices(stage), table(:, 1), table(:, 2), &
                         x(:, :, now), x(:, :, 1 - now))
        end select
        stride = stride * radices(stage)
        now = 1 - now
      end do
      call fourier_to_hartley(n, x(:, :, now), x(:, :, 1 - now))
      now = 1 - now
      if (cosine .and. forward) call mix_opposites(n, table(:, 3), table(:, 4), x(:, :, now))
      call move_lines(a, n1, n2, n3, margin, axis, group, merge(natural, order, forward), .false., x(:, :, now), &
                      batch, n)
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
    allocate(x(dense_batch, n), y(dense_batch, n))
    !$omp do
    do group = 0, group_count(shape(a) - 2 * margin, axis, dense_batch) - 1
      call move_lines(a, n1, n2, n3, margin, axis, group, natural, .true., x, dense_batch, n)
      y(:, :) = matmul(x, matrix)
      call move_lines(a, n1, n2, n3, margin, axis, group, natural, .false., y, dense_batch, n)
    end do
    !$omp end parallel
  end subroutine dense_transform

  !> Lines along x are batched across rows and levels; lines along y within a level, where they are adjacent.
  pure integer function group_count(extent, axis, lines)
    integer, intent(in) :: extent(3), axis, lines

    group_count = merge((extent(2) * extent(3) + lines - 1) / lines, (extent(1) + lines - 1) / lines * extent(3), &
                        axis == 1)
  end function group_count

  !> Copies a group of lines from a into x (`fetch`), or back.
  pure subroutine move_lines(a, n1, n2, n3, margin, axis, group, place, fetch, x, lines, n)
    integer, intent(in) :: n1, n2, n3, margin(3), axis, group, lines, n, place(n)
    real(wp), intent(inout) :: a(n1, n2, n3), x(lines, n)
    logical, intent(in) :: fetch
    integer :: extent(3), first, count, per_level, line, i, j, k, m

    extent = [n1, n2, n3] - 2 * margin
    per_level = (extent(1) + lines - 1) / lines
    first = lines * merge(group, mod(group, per_level), axis == 1)
    count = min(lines, merge(extent(2) * extent(3), extent(1), axis == 1) - first)
    if (fetch .and. count < lines) x = 0.0_wp
    if (axis == 1) then
      i = margin(1)
      do line = 1, count
        j = margin(2) + mod(first + line - 1, extent(2)) + 1
        k = margin(3) + (first + line - 1) / extent(2) + 1
        if (fetch) then
          x(line, place) = a(i+1:i+n, j, k)
        else
          a(i+1:i+n, j, k) = x(line, place)
        end if
      end do
    else
      i = margin(1) + first
      k = margin(3) + group / per_level + 1
      do m = 1, n
        if (fetch) then
          x(1:count, place(m)) = a(i+1:i+count, margin(2) + m, k)
        else
          a(i+1:i+count, margin(2) + m, k) = x(1:count, place(m))
        end if
      end do
    end if
  end subroutine move_lines

  !> A stage of Stockham's self-sorting Fourier transform. The second index is real or imaginary.
  pure subroutine radix_four(stride, m, c, s, x, y)
    integer, intent(in) :: stride, m
    real(wp), intent(in) :: c(0:4*m*stride-1), s(0:4*m*stride-1), x(lanes, 2, stride, 0:m-1, 0:3)
    real(wp), intent(inout) :: y(lanes, 2, stride, 0:3, 0:m-1)
    real(wp) :: even_re, even_im, odd_re, odd_im, a_re, a_im, b_re, b_im
    integer :: p, q, l, t

    do p = 0, m - 1
      t = p * stride
      do q = 1, stride
        !$omp simd private(even_re, even_im, odd_re, odd_im, a_re, a_im, b_re, b_im)
        do l = 1, lanes
          even_re = x(l, 1, q, p, 0) + x(l, 1, q, p, 2)
          even_im = x(l, 2, q, p, 0) + x(l, 2, q, p, 2)
          odd_re = x(l, 1, q, p, 1) + x(l, 1, q, p, 3)
          odd_im = x(l, 2, q, p, 1) + x(l, 2, q, p, 3)
          a_re = x(l, 1, q, p, 0) - x(l, 1, q, p, 2)
          a_im = x(l, 2, q, p, 0) - x(l, 2, q, p, 2)
          b_re = x(l, 2, q, p, 1) - x(l, 2, q, p, 3)
          b_im = x(l, 1, q, p, 3) - x(l, 1, q, p, 1)
          y(l, 1, q, 0, p) = even_re + odd_re
          y(l, 2, q, 0, p) = even_im + odd_im
          y(l, 1, q, 1, p) = (a_re + b_re) * c(t) - (a_im + b_im) * s(t)
          y(l, 2, q, 1, p) = (a_re + b_re) * s(t) + (a_im + b_im) * c(t)
          y(l, 1, q, 2, p) = (even_re - odd_re) * c(2*t) - (even_im - odd_im) * s(2*t)
          y(l, 2, q, 2, p) = (even_re - odd_re) * s(2*t) + (even_im - odd_im) * c(2*t)
          y(l, 1, q, 3, p) = (a_re - b_re) * c(3*t) - (a_im - b_im) * s(3*t)
          y(l, 2, q, 3, p) = (a_re - b_re) * s(3*t) + (a_im - b_im) * c(3*t)
        end do
      end do
    end do
  end subroutine radix_four

  pure subroutine radix_any(stride, m, radix, c, s, x, y)
    integer, intent(in) :: stride, m, radix
    real(wp), intent(in) :: c(0:radix*m*stride-1), s(0:radix*m*stride-1), x(lanes, 2, stride, 0:m-1, 0:radix-1)
    real(wp), intent(inout) :: y(lanes, 2, stride, 0:radix-1, 0:m-1)
    real(wp) :: re(lanes), im(lanes)
    integer :: p, q, l, output, input, t, n

    n = radix * m * stride
    do p = 0, m - 1
      do q = 1, stride
        do output = 0, radix - 1
          re = 0.0_wp
          im = 0.0_wp
          t = p * output * stride
          do input = 0, radix - 1
            !$omp simd
            do l = 1, lanes
              re(l) = re(l) + x(l, 1, q, p, input) * c(t) - x(l, 2, q, p, input) * s(t)
              im(l) = im(l) + x(l, 1, q, p, input) * s(t) + x(l, 2, q, p, input) * c(t)
            end do
            t = t + output * m * stride
            if (t >= n) t = t - n
          end do
          y(:, 1, q, output, p) = re
          y(:, 2, q, output, p) = im
        end do
      end do
    end do
  end subroutine radix_any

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
