!> GMRES with a multigrid cycle, for two unknowns at each node of a nine-point stencil.
!>
!> A vector is (0:m+1, 2, 0:n+1). Its rim repeats the far side where that is cyclic, and is zero elsewhere.
!> A stencil is (0:m+1, 4, -1:1, -1:1, 0:n+1): the blocks uu, uv, vu, vv for each offset in x and y.
!> A node that is held fixed has zeros in its row and its column.
module msys_ice_multigrid
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  use msys_ice_nodes, only: wrap_nodes
  implicit none (type, external)
  private
  public :: solve_stencil

  integer, parameter :: most_levels = 20

  !> Fine node i takes `share(i)` of the coarse node `parent(i)`, and the rest of the next one.
  type :: axis
    integer, allocatable :: parent(:)
    real(wp), allocatable :: share(:)
  end type axis

  type :: level
    integer :: m, n
    type(axis) :: along_x, along_y
    real(wp), allocatable :: a(:, :, :, :, :), inverse(:, :, :), x(:, :, :), b(:, :, :), r(:, :, :)
  end type level

contains

  !> Lowers the norm of weight * (b - a x) by the factor `reduction`, or as far as `most` iterations get.
  subroutine solve_stencil(a, b, weight, x, cyclic_x, cyclic_y, reduction, most, taken, m, n)
    integer, intent(in) :: m, n, most
    real(wp), intent(inout) :: a(0:m+1, 36, 0:n+1), x(0:m+1, 2, 0:n+1)
    real(wp), intent(in) :: b(0:m+1, 2, 0:n+1), weight(0:m+1, 0:n+1), reduction
    logical, intent(in) :: cyclic_x, cyclic_y
    integer, intent(out) :: taken
    type(level) :: levels(most_levels)
    real(wp), allocatable :: basis(:, :, :, :), search(:, :, :, :), per_weight(:, :)
    real(wp) :: h(most + 1, most), g(most + 1), cosine(most), sine(most), first, turned
    logical :: cyclic(2)
    integer :: j, k, l

    cyclic = [cyclic_x, cyclic_y]
    allocate (basis(0:m+1, 2, 0:n+1, most + 1), search(0:m+1, 2, 0:n+1, most), per_weight(0:m+1, 0:n+1))
    call build_levels(levels, 1, a, cyclic, m, n)
    per_weight = merge(1.0_wp / max(weight, tiny(first)), 0.0_wp, weight > 0.0_wp)
    levels(1)%r = b
    taken = 0
    do k = 0, most
      call orthonormalize(levels(1)%r, weight, basis, k, h(:, max(k, 1)), m, n)
      if (k == 0) then
        first = h(1, 1)
        g(1) = first
      else
        do l = 1, k - 1
          turned = cosine(l) * h(l, k) + sine(l) * h(l + 1, k)
          h(l + 1, k) = cosine(l) * h(l + 1, k) - sine(l) * h(l, k)
          h(l, k) = turned
        end do
        turned = hypot(h(k, k), h(k + 1, k))
        if (.not. turned > 0.0_wp) exit
        cosine(k) = h(k, k) / turned
        sine(k) = h(k + 1, k) / turned
        h(k, k) = turned
        g(k + 1) = -sine(k) * g(k)
        g(k) = cosine(k) * g(k)
        taken = k
      end if
      if (k == most .or. .not. abs(g(k + 1)) > reduction * first) exit
      do l = 1, 2
        levels(1)%b(:, l, :) = per_weight * basis(:, l, :, k + 1)
      end do
      call cycle_down(levels, 1, a, cyclic)
      search(:, :, :, k + 1) = levels(1)%x
      call multiply(a, levels(1)%x, levels(1)%r, m, n)
    end do

    do k = taken, 1, -1
      g(k) = (g(k) - sum(h(k, k+1:taken) * g(k+1:taken))) / h(k, k)
    end do
    !$omp parallel do private(k) if (worth_threads(m, n, 1))
    do j = 0, n + 1
      x(:, :, j) = 0.0_wp
      do k = 1, taken
        x(:, :, j) = x(:, :, j) + g(k) * search(:, :, j, k)
      end do
    end do
  end subroutine solve_stencil

  !> Makes weight * r the next vector of the basis, and gives its parts along the first k and across them.
  subroutine orthonormalize(r, weight, basis, k, parts, m, n)
    integer, intent(in) :: k, m, n
    real(wp), intent(in) :: r(0:m+1, 2, 0:n+1), weight(0:m+1, 0:n+1)
    real(wp), intent(inout) :: basis(0:m+1, 2, 0:n+1, k + 1), parts(k + 1)
    real(wp) :: rows(k + 1, n)
    integer :: j, l

    !$omp parallel private(l) if (worth_threads(m, n, 1))
    !$omp do
    do j = 1, n
      basis(:, 1, j, k + 1) = weight(:, j) * r(:, 1, j)
      basis(:, 2, j, k + 1) = weight(:, j) * r(:, 2, j)
      do l = 1, k
        rows(l, j) = row_product(basis(:, :, j, l), basis(:, :, j, k + 1), 2 * m + 4)
      end do
    end do
    !$omp single
    parts(1:k) = sum(rows(1:k, :), dim=2)
    !$omp end single
    !$omp do
    do j = 1, n
      do l = 1, k
        basis(:, :, j, k + 1) = basis(:, :, j, k + 1) - parts(l) * basis(:, :, j, l)
      end do
      rows(k + 1, j) = row_product(basis(:, :, j, k + 1), basis(:, :, j, k + 1), 2 * m + 4)
    end do
    !$omp end parallel
    parts(k + 1) = sqrt(sum(rows(k + 1, :)))
    basis(:, :, 1:n, k + 1) = basis(:, :, 1:n, k + 1) * (1.0_wp / max(parts(k + 1), 1.0e-300_wp))
    basis(:, :, 0, k + 1) = 0.0_wp
    basis(:, :, n + 1, k + 1) = 0.0_wp
  end subroutine orthonormalize

  pure real(wp) function row_product(x, y, length)
    integer, intent(in) :: length
    real(wp), intent(in) :: x(length), y(length)
    real(wp) :: lanes(16)
    integer :: i, whole

    whole = length - modulo(length, 16)
    lanes = 0.0_wp
    do i = 1, whole, 16
      lanes = lanes + x(i:i+15) * y(i:i+15)
    end do
    row_product = sum(lanes) + sum(x(whole+1:) * y(whole+1:))
  end function row_product

  !> Galerkin's coarse stencils with bilinear interpolation, down to a single node
  recursive subroutine build_levels(levels, depth, a, cyclic, m, n)
    type(level), intent(inout) :: levels(most_levels)
    integer, intent(in) :: depth, m, n
    real(wp), intent(inout) :: a(0:m+1, 4, -1:1, -1:1, 0:n+1)
    logical, intent(in) :: cyclic(2)
    real(wp) :: factor(m)
    integer :: j, mc, nc

    ! A lone cyclic node is its own neighbour.
    if (m == 1) then
      a(:, :, 0, :, :) = sum(a, dim=3)
      a(:, :, -1:1:2, :, :) = 0.0_wp
    end if
    if (n == 1) then
      a(:, :, :, 0, :) = sum(a, dim=4)
      a(:, :, :, -1:1:2, :) = 0.0_wp
    end if
    associate (own => levels(depth))
      own%m = m
      own%n = n
      allocate (own%x(0:m+1, 2, 0:n+1), own%b(0:m+1, 2, 0:n+1), own%r(0:m+1, 2, 0:n+1), source=0.0_wp)
      allocate (own%inverse(m, 4, n))
      do j = 1, n
        factor = a(1:m, 1, 0, 0, j) * a(1:m, 4, 0, 0, j) - a(1:m, 2, 0, 0, j) * a(1:m, 3, 0, 0, j)
        factor = merge(1.0_wp / max(factor, 1.0e-200_wp), 0.0_wp, factor > 1.0e-200_wp)
        own%inverse(:, 1, j) = factor * a(1:m, 4, 0, 0, j)
        own%inverse(:, 2, j) = -factor * a(1:m, 2, 0, 0, j)
        own%inverse(:, 3, j) = -factor * a(1:m, 3, 0, 0, j)
        own%inverse(:, 4, j) = factor * a(1:m, 1, 0, 0, j)
      end do
      if (m * n == 1) return
      mc = (m + 1) / 2
      nc = (n + 1) / 2
      call halve(m, cyclic(1), own%along_x)
      call halve(n, cyclic(2), own%along_y)
      allocate (levels(depth + 1)%a(0:mc+1, 4, -1:1, -1:1, 0:nc+1), source=0.0_wp)
      call coarsen(a, own%along_x, own%along_y, levels(depth + 1)%a, m, n, mc, nc)
    end associate
    call build_levels(levels, depth + 1, levels(depth + 1)%a, cyclic, mc, nc)
  end subroutine build_levels

  pure subroutine halve(m, cyclic, table)
    integer, intent(in) :: m
    logical, intent(in) :: cyclic
    type(axis), intent(out) :: table
    integer :: i

    allocate (table%parent(0:m+1), table%share(0:m+1))
    do i = 0, m + 1
      table%parent(i) = (i + 1) / 2
      table%share(i) = merge(0.5_wp, 1.0_wp, modulo(i, 2) == 0)
    end do
    if (.not. cyclic) table%share(m) = 1.0_wp
    table%parent(m + 1) = (m + 1) / 2 + 1
    table%share(0) = table%share(m)
    table%share(m + 1) = 1.0_wp
  end subroutine halve

  subroutine coarsen(a, along_x, along_y, coarse, m, n, mc, nc)
    integer, intent(in) :: m, n, mc, nc
    real(wp), intent(in) :: a(0:m+1, 4, -1:1, -1:1, 0:n+1)
    type(axis), intent(in) :: along_x, along_y
    real(wp), intent(inout) :: coarse(0:mc+1, 4, -1:1, -1:1, 0:nc+1)
    real(wp) :: row(0:m+1, 4, -1:1, -1:1), w
    integer :: i, j, ic, jc, offset, own, other, reach

    !$omp parallel do private(row, w, i, j, ic, offset, own, other, reach) if (worth_threads(m, n, 1))
    do jc = 1, nc
      row = 0.0_wp
      do j = 2 * jc - 2, min(2 * jc, n)
        own = jc - along_y%parent(j)
        do offset = -1, 1
          do other = 0, 1
            ! Row 0 stands for row n, whose parents lie nc further on.
            i = modulo(j - 1, n) + 1
            w = part(along_y, j, own) * part(along_y, i + offset, other)
            reach = along_y%parent(i + offset) + other - along_y%parent(i) - own
            if (w > 0.0_wp) row(:, :, :, reach) = row(:, :, :, reach) + w * a(:, :, :, offset, i)
          end do
        end do
      end do
      do i = 1, m
        do own = 0, 1
          ic = modulo(along_x%parent(i) + own - 1, mc) + 1
          do offset = -1, 1
            do other = 0, 1
              w = part(along_x, i, own) * part(along_x, i + offset, other)
              reach = along_x%parent(i + offset) + other - along_x%parent(i) - own
              if (w > 0.0_wp) coarse(ic, :, reach, :, jc) = coarse(ic, :, reach, :, jc) + w * row(i, :, offset, :)
            end do
          end do
        end do
      end do
    end do
  end subroutine coarsen

  pure real(wp) function part(table, i, second)
    type(axis), intent(in) :: table
    integer, intent(in) :: i, second

    part = merge(1.0_wp - table%share(i), table%share(i), second == 1)
  end function part

  !> One V cycle from b to x
  recursive subroutine cycle_down(levels, depth, a, cyclic)
    type(level), intent(inout) :: levels(most_levels)
    integer, intent(in) :: depth
    real(wp), intent(in) :: a(0:levels(depth)%m+1, 36, 0:levels(depth)%n+1)
    logical, intent(in) :: cyclic(2)

    associate (own => levels(depth), m => levels(depth)%m, n => levels(depth)%n)
      own%x = 0.0_wp
      call relax(a, own%inverse, own%b, own%x, cyclic, .true., m, n)
      if (m * n == 1) return
      call multiply(a, own%x, own%r, m, n)
      associate (next => levels(depth + 1))
        call restrict(own%b, own%r, own%along_x%share, own%along_y%share, next%b, m, n, next%m, next%n)
        call cycle_down(levels, depth + 1, next%a, cyclic)
        call prolong(next%x, own%along_x%share, own%along_y%share, own%x, m, n, next%m, next%n)
      end associate
      call wrap_nodes(own%x, cyclic(1), cyclic(2), m, 2, n)
      call relax(a, own%inverse, own%b, own%x, cyclic, .false., m, n)
    end associate
  end subroutine cycle_down

  subroutine multiply(a, x, y, m, n)
    integer, intent(in) :: m, n
    real(wp), intent(in) :: a(0:m+1, 4, -1:1, -1:1, 0:n+1), x(0:m+1, 2, 0:n+1)
    real(wp), intent(inout) :: y(0:m+1, 2, 0:n+1)
    integer :: j, dj

    !$omp parallel do private(dj) if (worth_threads(m, n, 1))
    do j = 1, n
      y(:, :, j) = 0.0_wp
      do dj = -1, 1
        call add_row(a(:, :, :, dj, j), x(:, :, j + dj), y(:, :, j), m)
      end do
    end do
  end subroutine multiply

  pure subroutine add_row(a, x, y, m)
    integer, intent(in) :: m
    real(wp), intent(in) :: a(0:m+1, 4, -1:1), x(0:m+1, 2)
    real(wp), intent(inout) :: y(0:m+1, 2)
    integer :: i

    !$omp simd
    do i = 1, m
      y(i, 1) = y(i, 1) + (a(i, 1, -1) * x(i - 1, 1) + a(i, 1, 0) * x(i, 1) + a(i, 1, 1) * x(i + 1, 1)) &
                        + (a(i, 2, -1) * x(i - 1, 2) + a(i, 2, 0) * x(i, 2) + a(i, 2, 1) * x(i + 1, 2))
      y(i, 2) = y(i, 2) + (a(i, 3, -1) * x(i - 1, 1) + a(i, 3, 0) * x(i, 1) + a(i, 3, 1) * x(i + 1, 1)) &
                        + (a(i, 4, -1) * x(i - 1, 2) + a(i, 4, 0) * x(i, 2) + a(i, 4, 1) * x(i + 1, 2))
    end do
  end subroutine add_row

  !> Gauss-Seidel in four colours: in one order from x = 0, and in the other on the way back
  subroutine relax(a, inverse, b, x, cyclic, from_zero, m, n)
    integer, intent(in) :: m, n
    real(wp), intent(in) :: a(0:m+1, 4, -1:1, -1:1, 0:n+1), inverse(m, 4, n), b(0:m+1, 2, 0:n+1)
    real(wp), intent(inout) :: x(0:m+1, 2, 0:n+1)
    logical, intent(in) :: cyclic(2), from_zero
    real(wp) :: others(0:m+1, 2), first, second
    integer :: i, j, rows, colour

    do rows = 1, 2
      !$omp parallel do private(i, colour, others, first, second) if (worth_threads(m, n, 1))
      do j = merge(rows, 3 - rows, from_zero), n, 2
        others = -b(:, :, j)
        if (rows == 2 .or. .not. from_zero) then
          call add_row(a(:, :, :, -1, j), x(:, :, j - 1), others, m)
          call add_row(a(:, :, :, 1, j), x(:, :, j + 1), others, m)
        end if
        do colour = 1, 2
          !$omp simd private(first, second)
          do i = merge(colour, 3 - colour, from_zero), m, 2
            first = others(i, 1) + a(i, 1, -1, 0, j) * x(i - 1, 1, j) + a(i, 1, 1, 0, j) * x(i + 1, 1, j) &
                                 + a(i, 2, -1, 0, j) * x(i - 1, 2, j) + a(i, 2, 1, 0, j) * x(i + 1, 2, j)
            second = others(i, 2) + a(i, 3, -1, 0, j) * x(i - 1, 1, j) + a(i, 3, 1, 0, j) * x(i + 1, 1, j) &
                                  + a(i, 4, -1, 0, j) * x(i - 1, 2, j) + a(i, 4, 1, 0, j) * x(i + 1, 2, j)
            x(i, 1, j) = -inverse(i, 1, j) * first - inverse(i, 2, j) * second
            x(i, 2, j) = -inverse(i, 3, j) * first - inverse(i, 4, j) * second
          end do
          if (cyclic(1)) x(0, :, j) = x(m, :, j)
          if (cyclic(1)) x(m + 1, :, j) = x(1, :, j)
        end do
      end do
      call wrap_nodes(x, .false., cyclic(2), m, 2, n)
    end do
  end subroutine relax

  !> The transpose of `prolong`, applied to b - ax
  subroutine restrict(b, ax, share_x, share_y, coarse, m, n, mc, nc)
    integer, intent(in) :: m, n, mc, nc
    real(wp), intent(in) :: b(0:m+1, 2, 0:n+1), ax(0:m+1, 2, 0:n+1), share_x(0:m+1), share_y(0:n+1)
    real(wp), intent(inout) :: coarse(0:mc+1, 2, 0:nc+1)
    real(wp) :: row(0:m+1, 2)
    integer :: i, j, k, below

    !$omp parallel do private(i, k, below, row) if (worth_threads(m, n, 1))
    do j = 1, nc
      below = modulo(2 * j - 3, n) + 1
      row = b(:, :, 2 * j - 1) - ax(:, :, 2 * j - 1) + (1.0_wp - share_y(below)) * (b(:, :, below) - ax(:, :, below))
      if (2 * j <= n) row = row + share_y(2 * j) * (b(:, :, 2 * j) - ax(:, :, 2 * j))
      row(0, :) = row(m, :)
      row(m + 1, :) = 0.0_wp
      do k = 1, 2
        do i = 1, mc
          coarse(i, k, j) = (1.0_wp - share_x(2 * i - 2)) * row(2 * i - 2, k) + row(2 * i - 1, k) &
                            + share_x(2 * i) * row(2 * i, k)
        end do
      end do
    end do
  end subroutine restrict

  subroutine prolong(coarse, share_x, share_y, x, m, n, mc, nc)
    integer, intent(in) :: m, n, mc, nc
    real(wp), intent(in) :: coarse(0:mc+1, 2, 0:nc+1), share_x(0:m+1), share_y(0:n+1)
    real(wp), intent(inout) :: x(0:m+1, 2, 0:n+1)
    real(wp) :: row(0:mc+1)
    integer :: j, k

    !$omp parallel do private(k, row) if (worth_threads(m, n, 1))
    do j = 1, n
      do k = 1, 2
        row = share_y(j) * coarse(:, k, (j + 1) / 2) + (1.0_wp - share_y(j)) * coarse(:, k, (j + 1) / 2 + 1)
        x(1:m:2, k, j) = x(1:m:2, k, j) + row(1:mc)
        x(2:m:2, k, j) = x(2:m:2, k, j) + share_x(2:m:2) * row(1:m/2) + (1.0_wp - share_x(2:m:2)) * row(2:m/2+1)
      end do
    end do
  end subroutine prolong
end module msys_ice_multigrid
