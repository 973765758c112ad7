!> Leaves as a sink of momentum, and as a source and a sink of turbulence (M-SYS section 5.4).
!> `foliage` is the drag coefficient times the leaf-area density, in 1/m; it is zero above level `highest`.
module msys_canopy
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, first_face, width, per_gap
  implicit none (type, external)
  private
  public :: add_canopy_drag, stir_canopy, canopy_budget

contains

  !> M-SYS eq. 5.16 on the wind at the end of the step, so that no step can reverse it.
  subroutine add_canopy_drag(xm, ym, zm, sm, foliage, highest, u, v, w, dt, du, dv, dw, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: foliage, u, v, w
    integer, intent(in) :: highest
    real(wp), intent(in) :: dt
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: du, dv, dw
    real(wp) :: one, other, loss
    integer :: i, j, k

    !$omp parallel do private(i, j, one, other, loss) if (worth_threads(nx, ny, highest))
    do k = 1, highest
      do j = 1, ny
        do i = first_face(xm, nx), nx
          one = (v(i, j-1, k) + v(i, j, k)) + (v(i+1, j-1, k) + v(i+1, j, k))
          other = (w(i, j, k-1) + w(i, j, k)) + (w(i+1, j, k-1) + w(i+1, j, k))
          loss = (foliage(i, j, k) * xm(i, width) + foliage(i+1, j, k) * xm(i+1, width)) * xm(i, per_gap)
          du(i, j, k) = slowed(u(i, j, k), du(i, j, k), one, other, dt * loss)
        end do
      end do
      do j = first_face(ym, ny), ny
        do i = 1, nx
          one = (u(i-1, j, k) + u(i, j, k)) + (u(i-1, j+1, k) + u(i, j+1, k))
          other = (w(i, j, k-1) + w(i, j, k)) + (w(i, j+1, k-1) + w(i, j+1, k))
          loss = (foliage(i, j, k) * ym(j, width) + foliage(i, j+1, k) * ym(j+1, width)) * ym(j, per_gap)
          dv(i, j, k) = slowed(v(i, j, k), dv(i, j, k), one, other, dt * loss)
        end do
      end do
      if (k == nz) cycle
      do j = 1, ny
        do i = 1, nx
          one = (u(i-1, j, k) + u(i, j, k)) + (u(i-1, j, k+1) + u(i, j, k+1))
          other = (v(i, j-1, k) + v(i, j, k)) + (v(i, j-1, k+1) + v(i, j, k+1))
          loss = (foliage(i, j, k) * zm(k, width) + foliage(i, j, k+1) * zm(k+1, width)) * zm(k, per_gap)
          dw(i, j, k) = slowed(w(i, j, k), dw(i, j, k), one, other, dt * loss)
        end do
      end do
    end do
  end subroutine add_canopy_drag

  !> `one` and `other` are four times the other components; `loss` is twice dt times the foliage.
  pure real(wp) function slowed(wind, change, one, other, loss)
    real(wp), intent(in) :: wind, change, one, other, loss
    real(wp) :: share

    share = 0.5_wp * loss * sqrt(wind**2 + 0.0625_wp * (one**2 + other**2))
    slowed = (change - share * wind) / (1.0_wp + share)
  end function slowed

  !> de/dt = foliage U (source U^2 - sink e), M-SYS eq. 5.17. Eq. 5.18 lacks a factor epsilon / e; with it,
  !> it is 1.5 epsilon / e times eq. 5.17, so epsilon follows e^(3/2).
  subroutine stir_canopy(xm, ym, zm, sm, foliage, highest, u, v, w, source, sink, dt, tke, with_dissipation, &
                         dissipation, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: foliage, u, v, w
    integer, intent(in) :: highest
    real(wp), intent(in) :: source, sink, dt
    logical, intent(in) :: with_dissipation
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: tke, dissipation
    real(wp) :: speed2, share, e, ratio
    integer :: i, j, k

    !$omp parallel do private(i, j, speed2, share, e, ratio) if (worth_threads(nx, ny, highest))
    do k = 1, highest
      do j = 1, ny
        do i = 1, nx
          if (foliage(i, j, k) <= 0.0_wp) cycle
          speed2 = centred_speed2(u(i-1:i, j, k), v(i, j-1:j, k), w(i, j, k-1:k))
          share = dt * foliage(i, j, k) * sqrt(speed2)
          e = (tke(i, j, k) + source * share * speed2) / (1.0_wp + sink * share)
          if (with_dissipation .and. tke(i, j, k) > 0.0_wp) then
            ratio = e / tke(i, j, k)
            dissipation(i, j, k) = dissipation(i, j, k) * ratio * sqrt(ratio)
          end if
          tke(i, j, k) = e
        end do
      end do
    end do
  end subroutine stir_canopy

  !> The same as losses (1/s) and gains, for a closure that solves them together with its transport.
  subroutine canopy_budget(xm, ym, zm, sm, foliage, highest, u, v, w, source, sink, tke, dissipation, loss_e, &
                           gain_e, loss_d, gain_d, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: foliage, u, v, w, tke, dissipation
    integer, intent(in) :: highest
    real(wp), intent(in) :: source, sink
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: loss_e, gain_e, loss_d, gain_d
    real(wp) :: speed2, rate
    integer :: i, j, k

    !$omp parallel do private(i, j, speed2, rate) if (worth_threads(nx, ny, highest))
    do k = 1, highest
      do j = 1, ny
        do i = 1, nx
          if (foliage(i, j, k) <= 0.0_wp) cycle
          speed2 = centred_speed2(u(i-1:i, j, k), v(i, j-1:j, k), w(i, j, k-1:k))
          rate = foliage(i, j, k) * sqrt(speed2)
          loss_e(i, j, k) = loss_e(i, j, k) + sink * rate
          gain_e(i, j, k) = gain_e(i, j, k) + source * rate * speed2
          loss_d(i, j, k) = loss_d(i, j, k) + 1.5_wp * sink * rate
          gain_d(i, j, k) = gain_d(i, j, k) + 1.5_wp * source * rate * speed2 * dissipation(i, j, k) / tke(i, j, k)
        end do
      end do
    end do
  end subroutine canopy_budget

  pure real(wp) function centred_speed2(u, v, w)
    real(wp), intent(in) :: u(:), v(:), w(:)

    centred_speed2 = 0.25_wp * (((u(1) + u(2))**2 + (v(1) + v(2))**2) + (w(1) + w(2))**2)
  end function centred_speed2
end module msys_canopy
