!> The stages of Stockham's self-sorting Fourier transform, on several complex lines at once.
!> The first index is the line, the second the real or imaginary part.
module msys_fourier_stages
  use msys_constants, only: wp, pi
  implicit none (type, external)
  private
  public :: fourier_stage

  integer, parameter, public :: lanes = 8

contains

  !> `stride` is the product of the earlier radices; c and s are cos and -sin of 2 pi m / n.
  pure subroutine fourier_stage(n, stride, radix, c, s, x, y)
    integer, intent(in) :: n, stride, radix
    real(wp), intent(in) :: c(n), s(n), x(lanes, 2, n)
    real(wp), intent(inout) :: y(lanes, 2, n)

    select case (radix)
    case (2)
      call radix_two(stride, n / (2 * stride), c, s, x, y)
    case (3)
      call radix_three(stride, n / (3 * stride), c, s, x, y)
    case (4)
      call radix_four(stride, n / (4 * stride), c, s, x, y)
    case (5)
      call radix_five(stride, n / (5 * stride), c, s, x, y)
    case default
      call radix_any(stride, n / (radix * stride), radix, c, s, x, y)
    end select
  end subroutine fourier_stage

  pure subroutine put_rotated(re, im, c, s, y_re, y_im)
    real(wp), value, intent(in) :: re, im, c, s
    real(wp), intent(out) :: y_re, y_im

    y_re = re * c - im * s
    y_im = re * s + im * c
  end subroutine put_rotated

  pure subroutine radix_two(stride, m, c, s, x, y)
    integer, intent(in) :: stride, m
    real(wp), intent(in) :: c(0:2*m*stride-1), s(0:2*m*stride-1), x(lanes, 2, stride, 0:m-1, 0:1)
    real(wp), intent(inout) :: y(lanes, 2, stride, 0:1, 0:m-1)
    real(wp) :: a_re, a_im
    integer :: p, q, t, l

    do p = 0, m - 1
      t = p * stride
      do q = 1, stride
        !$omp simd private(a_re, a_im)
        do l = 1, lanes
          y(l, 1, q, 0, p) = x(l, 1, q, p, 0) + x(l, 1, q, p, 1)
          a_re = x(l, 1, q, p, 0) - x(l, 1, q, p, 1)
          y(l, 2, q, 0, p) = x(l, 2, q, p, 0) + x(l, 2, q, p, 1)
          a_im = x(l, 2, q, p, 0) - x(l, 2, q, p, 1)
          call put_rotated(a_re, a_im, c(t), s(t), y(l, 1, q, 1, p), y(l, 2, q, 1, p))
        end do
      end do
    end do
  end subroutine radix_two

  pure subroutine radix_three(stride, m, c, s, x, y)
    integer, intent(in) :: stride, m
    real(wp), intent(in) :: c(0:3*m*stride-1), s(0:3*m*stride-1), x(lanes, 2, stride, 0:m-1, 0:2)
    real(wp), intent(inout) :: y(lanes, 2, stride, 0:2, 0:m-1)
    real(wp) :: a_re, a_im, b_re, b_im
    integer :: p, q, t, l

    do p = 0, m - 1
      t = p * stride
      do q = 1, stride
        !$omp simd private(a_re, a_im, b_re, b_im)
        do l = 1, lanes
          y(l, 1, q, 0, p) = x(l, 1, q, p, 0) + (x(l, 1, q, p, 1) + x(l, 1, q, p, 2))
          a_re = x(l, 1, q, p, 0) - 0.5_wp * (x(l, 1, q, p, 1) + x(l, 1, q, p, 2))
          b_re = sin(2 * pi / 3) * (x(l, 1, q, p, 1) - x(l, 1, q, p, 2))
          y(l, 2, q, 0, p) = x(l, 2, q, p, 0) + (x(l, 2, q, p, 1) + x(l, 2, q, p, 2))
          a_im = x(l, 2, q, p, 0) - 0.5_wp * (x(l, 2, q, p, 1) + x(l, 2, q, p, 2))
          b_im = sin(2 * pi / 3) * (x(l, 2, q, p, 1) - x(l, 2, q, p, 2))
          call put_rotated(a_re + b_im, a_im - b_re, c(t), s(t), y(l, 1, q, 1, p), y(l, 2, q, 1, p))
          call put_rotated(a_re - b_im, a_im + b_re, c(2*t), s(2*t), y(l, 1, q, 2, p), y(l, 2, q, 2, p))
        end do
      end do
    end do
  end subroutine radix_three

  pure subroutine radix_four(stride, m, c, s, x, y)
    integer, intent(in) :: stride, m
    real(wp), intent(in) :: c(0:4*m*stride-1), s(0:4*m*stride-1), x(lanes, 2, stride, 0:m-1, 0:3)
    real(wp), intent(inout) :: y(lanes, 2, stride, 0:3, 0:m-1)
    real(wp) :: a_re, a_im, b_re, b_im, d_re, d_im
    integer :: p, q, t, l

    do p = 0, m - 1
      t = p * stride
      do q = 1, stride
        !$omp simd private(a_re, a_im, b_re, b_im, d_re, d_im)
        do l = 1, lanes
          y(l, 1, q, 0, p) = (x(l, 1, q, p, 0) + x(l, 1, q, p, 2)) + (x(l, 1, q, p, 1) + x(l, 1, q, p, 3))
          d_re = (x(l, 1, q, p, 0) + x(l, 1, q, p, 2)) - (x(l, 1, q, p, 1) + x(l, 1, q, p, 3))
          a_re = x(l, 1, q, p, 0) - x(l, 1, q, p, 2)
          b_re = x(l, 1, q, p, 1) - x(l, 1, q, p, 3)
          y(l, 2, q, 0, p) = (x(l, 2, q, p, 0) + x(l, 2, q, p, 2)) + (x(l, 2, q, p, 1) + x(l, 2, q, p, 3))
          d_im = (x(l, 2, q, p, 0) + x(l, 2, q, p, 2)) - (x(l, 2, q, p, 1) + x(l, 2, q, p, 3))
          a_im = x(l, 2, q, p, 0) - x(l, 2, q, p, 2)
          b_im = x(l, 2, q, p, 1) - x(l, 2, q, p, 3)
          call put_rotated(a_re + b_im, a_im - b_re, c(t), s(t), y(l, 1, q, 1, p), y(l, 2, q, 1, p))
          call put_rotated(d_re, d_im, c(2*t), s(2*t), y(l, 1, q, 2, p), y(l, 2, q, 2, p))
          call put_rotated(a_re - b_im, a_im + b_re, c(3*t), s(3*t), y(l, 1, q, 3, p), y(l, 2, q, 3, p))
        end do
      end do
    end do
  end subroutine radix_four

  pure subroutine radix_five(stride, m, c, s, x, y)
    integer, intent(in) :: stride, m
    real(wp), intent(in) :: c(0:5*m*stride-1), s(0:5*m*stride-1), x(lanes, 2, stride, 0:m-1, 0:4)
    real(wp), intent(inout) :: y(lanes, 2, stride, 0:4, 0:m-1)
    real(wp), parameter :: c1 = cos(2 * pi / 5), c2 = cos(4 * pi / 5), s1 = sin(2 * pi / 5), s2 = sin(4 * pi / 5)
    real(wp) :: a_re, a_im, b_re, b_im, d_re, d_im, e_re, e_im
    integer :: p, q, t, l

    do p = 0, m - 1
      t = p * stride
      do q = 1, stride
        !$omp simd private(a_re, a_im, b_re, b_im, d_re, d_im, e_re, e_im)
        do l = 1, lanes
          y(l, 1, q, 0, p) = x(l, 1, q, p, 0) + (x(l, 1, q, p, 1) + x(l, 1, q, p, 4)) &
                             + (x(l, 1, q, p, 2) + x(l, 1, q, p, 3))
          a_re = x(l, 1, q, p, 0) + c1 * (x(l, 1, q, p, 1) + x(l, 1, q, p, 4)) &
                                  + c2 * (x(l, 1, q, p, 2) + x(l, 1, q, p, 3))
          d_re = x(l, 1, q, p, 0) + c2 * (x(l, 1, q, p, 1) + x(l, 1, q, p, 4)) &
                                  + c1 * (x(l, 1, q, p, 2) + x(l, 1, q, p, 3))
          b_re = s1 * (x(l, 1, q, p, 1) - x(l, 1, q, p, 4)) + s2 * (x(l, 1, q, p, 2) - x(l, 1, q, p, 3))
          e_re = s2 * (x(l, 1, q, p, 1) - x(l, 1, q, p, 4)) - s1 * (x(l, 1, q, p, 2) - x(l, 1, q, p, 3))
          y(l, 2, q, 0, p) = x(l, 2, q, p, 0) + (x(l, 2, q, p, 1) + x(l, 2, q, p, 4)) &
                             + (x(l, 2, q, p, 2) + x(l, 2, q, p, 3))
          a_im = x(l, 2, q, p, 0) + c1 * (x(l, 2, q, p, 1) + x(l, 2, q, p, 4)) &
                                  + c2 * (x(l, 2, q, p, 2) + x(l, 2, q, p, 3))
          d_im = x(l, 2, q, p, 0) + c2 * (x(l, 2, q, p, 1) + x(l, 2, q, p, 4)) &
                                  + c1 * (x(l, 2, q, p, 2) + x(l, 2, q, p, 3))
          b_im = s1 * (x(l, 2, q, p, 1) - x(l, 2, q, p, 4)) + s2 * (x(l, 2, q, p, 2) - x(l, 2, q, p, 3))
          e_im = s2 * (x(l, 2, q, p, 1) - x(l, 2, q, p, 4)) - s1 * (x(l, 2, q, p, 2) - x(l, 2, q, p, 3))
          call put_rotated(a_re + b_im, a_im - b_re, c(t), s(t), y(l, 1, q, 1, p), y(l, 2, q, 1, p))
          call put_rotated(d_re + e_im, d_im - e_re, c(2*t), s(2*t), y(l, 1, q, 2, p), y(l, 2, q, 2, p))
          call put_rotated(d_re - e_im, d_im + e_re, c(3*t), s(3*t), y(l, 1, q, 3, p), y(l, 2, q, 3, p))
          call put_rotated(a_re - b_im, a_im + b_re, c(4*t), s(4*t), y(l, 1, q, 4, p), y(l, 2, q, 4, p))
        end do
      end do
    end do
  end subroutine radix_five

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
end module msys_fourier_stages
