!> What the Smolarkiewicz kernels need to carry a tracer along and through isentropic surfaces
!> (Iversen 1987, sections 3.2 and 3.3). Their "mass" of a cell is its area times its span in theta.
module msys_isentropic_flow
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: face_flows, load_density, unload_density, undo_divergence

contains

  !> m2 K/s through the faces (eq. 3.3), and the largest Courant number of a step of 1 s.
  !> The model's top is left to load_density.
  subroutine face_flows(u, v, heating, side, span, mx, my, mz, rate, nx, ny, n)
    integer, intent(in) :: nx, ny, n
    real(wp), intent(in), dimension(nx, ny, n) :: u, v, heating
    real(wp), intent(in) :: side(nx, ny)   !< m, of a cell on the earth
    real(wp), intent(in) :: span(n)        !< K
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3, 0:n+1) :: mx, my, mz
    real(wp), intent(out) :: rate
    real(wp) :: outflow, inflow, top
    integer :: i, j, k

    rate = 0.0_wp
    do k = 1, n
      mx(1:nx-1, 1:ny, k) = 0.5_wp * span(k) * (u(:nx-1, :, k) * side(:nx-1, :) + u(2:, :, k) * side(2:, :))
      my(1:nx, 1:ny-1, k) = 0.5_wp * span(k) * (v(:, :ny-1, k) * side(:, :ny-1) + v(:, 2:, k) * side(:, 2:))
      mx(0, 1:ny, k) = span(k) * u(1, :, k) * side(1, :)
      mx(nx, 1:ny, k) = span(k) * u(nx, :, k) * side(nx, :)
      my(1:nx, 0, k) = span(k) * v(:, 1, k) * side(:, 1)
      my(1:nx, ny, k) = span(k) * v(:, ny, k) * side(:, ny)
      if (k < n) mz(1:nx, 1:ny, k) = heating(:, :, k) * side**2
      do j = 1, ny
        !$omp simd private(outflow, inflow, top) reduction(max:rate)
        do i = 1, nx
          top = heating(i, j, k) * side(i, j)**2
          outflow = max(mx(i, j, k), 0.0_wp) - min(mx(i-1, j, k), 0.0_wp) &
                  + max(my(i, j, k), 0.0_wp) - min(my(i, j-1, k), 0.0_wp)
          inflow = outflow - (mx(i, j, k) - mx(i-1, j, k) + my(i, j, k) - my(i, j-1, k))
          rate = max(rate, (max(outflow, inflow) + max(top, 0.0_wp) - min(mz(i, j, k-1), 0.0_wp)) &
                           / (span(k) * side(i, j)**2))
        end do
      end do
    end do
  end subroutine face_flows

  !> The transported density: the burden per kelvin, or as printed the concentration. Beyond the sides
  !> lies clean air (eq. 2.3), or if `is_air` more of the same. Takes out what rises through the top,
  !> and counts in kg what that and the coming upstream pass remove.
  subroutine load_density(burden, depth, heating, side, span, mx, my, printed, is_air, dt, psi, sides, top, nx, ny, n)
    integer, intent(in) :: nx, ny, n
    real(wp), intent(in), dimension(nx, ny, n) :: burden, depth, heating   !< kg/m2, m, K/s
    real(wp), intent(in) :: side(nx, ny), span(n)
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:n+1) :: mx, my
    logical, intent(in) :: printed, is_air
    real(wp), intent(in) :: dt
    real(wp), intent(inout) :: psi(-2:nx+3, -2:ny+3, 0:n+1)
    real(wp), intent(out) :: sides, top
    real(wp) :: rising, beyond
    integer :: i, j, k

    do k = 1, n
      if (.not. printed) then
        psi(1:nx, 1:ny, k) = burden(:, :, k) * (1.0_wp / span(k))
        cycle
      end if
      where (depth(:, :, k) > 0.0_wp)
        psi(1:nx, 1:ny, k) = burden(:, :, k) / depth(:, :, k)
      else where
        psi(1:nx, 1:ny, k) = burden(:, :, 1) / depth(:, :, 1)   ! section 3.6
      end where
    end do

    top = 0.0_wp
    do j = 1, ny
      do i = 1, nx
        rising = max(heating(i, j, n), 0.0_wp) * (dt / span(n))
        top = top + rising * burden(i, j, n) * side(i, j)**2
        psi(i, j, n) = (1.0_wp - rising) * psi(i, j, n)
      end do
    end do

    sides = 0.0_wp
    beyond = merge(1.0_wp, 0.0_wp, is_air)
    do k = 1, n
      do j = 1, ny
        psi(0, j, k) = beyond * psi(1, j, k)
        psi(nx+1, j, k) = beyond * psi(nx, j, k)
        sides = sides + leaving(-mx(0, j, k), 1, j, k) + leaving(mx(nx, j, k), nx, j, k)
      end do
      do i = 1, nx
        psi(i, 0, k) = beyond * psi(i, 1, k)
        psi(i, ny+1, k) = beyond * psi(i, ny, k)
        sides = sides + leaving(-my(i, 0, k), i, 1, k) + leaving(my(i, ny, k), i, ny, k)
      end do
    end do

  contains

    pure real(wp) function leaving(flow, at_i, at_j, at_k)
      real(wp), intent(in) :: flow
      integer, intent(in) :: at_i, at_j, at_k

      leaving = dt * max(flow, 0.0_wp) * psi(at_i, at_j, at_k)
      if (printed) leaving = leaving * depth(at_i, at_j, at_k) / span(at_k)
    end function leaving
  end subroutine load_density

  !> The inverse of load_density, with the depths at the step's end
  subroutine unload_density(psi, depth, span, printed, burden, nx, ny, n)
    integer, intent(in) :: nx, ny, n
    real(wp), intent(in) :: psi(-2:nx+3, -2:ny+3, 0:n+1), depth(nx, ny, n), span(n)
    logical, intent(in) :: printed
    real(wp), intent(inout) :: burden(nx, ny, n)
    integer :: k

    do k = 1, n
      if (printed) then
        burden(:, :, k) = psi(1:nx, 1:ny, k) * depth(:, :, k)
      else
        burden(:, :, k) = psi(1:nx, 1:ny, k) * span(k)
      end if
    end do
  end subroutine unload_density

  !> Turns the result of an upstream pass into that of the advective form (eq. 3.12), and counts
  !> in kg what this adds to a burden per kelvin.
  subroutine undo_divergence(psi, mx, my, per_mass, dt, new, added, nx, ny, n)
    integer, intent(in) :: nx, ny, n
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:n+1) :: psi, mx, my, per_mass
    real(wp), intent(in) :: dt
    real(wp), intent(inout) :: new(-2:nx+3, -2:ny+3, 0:n+1)
    real(wp), intent(out) :: added
    real(wp) :: amount, of_level(n)
    integer :: i, j, k

    !$omp parallel do private(i, j, amount) if (worth_threads(nx, ny, n))
    do k = 1, n
      of_level(k) = 0.0_wp
      do j = 1, ny
        do i = 1, nx
          amount = dt * psi(i, j, k) * ((mx(i, j, k) - mx(i-1, j, k)) + (my(i, j, k) - my(i, j-1, k)))
          new(i, j, k) = new(i, j, k) + per_mass(i, j, k) * amount
          of_level(k) = of_level(k) + amount
        end do
      end do
    end do
    added = sum(of_level)
  end subroutine undo_divergence
end module msys_isentropic_flow
