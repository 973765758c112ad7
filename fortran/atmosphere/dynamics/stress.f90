!> The divergence of the full turbulent stress tensor, forward in time (M-SYS eq. 3.1, 3.5).
!>
!> t11, t22 and t33 lie at the centres, t12 on the upright edges, t13 and t23 on the edges of the w faces.
!> Each p is the product of a stress and its strain, from which the shear production follows.
module msys_stress
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, strip_count, strip_rows, first_face, centre_difference, &
                           per_width, per_gap, inner, decay, decay_face, squeeze, per_squeeze, squeeze_u, &
                           squeeze_v, slope_u, slope_v, slope_x, slope_y
  implicit none (type, external)
  private
  public :: add_stress

contains

  !> Needs halos of 2, and the ghost level above the lid.
  subroutine add_stress(xm, ym, zm, sm, sloping, cyclic_z, u, v, w, rho, k_face, spread, drag, dt, du, dv, dw, &
                        produce, production, masked, air, nx, ny, nz)
    include "geometry.inc"
    logical, intent(in) :: sloping, cyclic_z, produce, masked
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: u, v, w, rho
    real(wp), intent(in) :: k_face(-2:nx+3, -2:ny+3, 0:nz+1)   !< m2/s, vertical coefficient on the w faces
    real(wp), intent(in) :: spread(-2:nx+3, -2:ny+3)           !< m, see horizontal_ratio
    real(wp), intent(in) :: drag(-2:nx+3, -2:ny+3)             !< m/s, stress on the ground per lowest wind
    real(wp), intent(in) :: dt
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: du, dv, dw
    real(wp), intent(inout) :: production(-2:nx+3, -2:ny+3, 0:nz+1)   !< m2/s3, written if `produce`
    real(wp), intent(in) :: air(-2:nx+3, -2:ny+3, 0:nz+1)             !< 0 in buildings, read if `masked`
    ! Rings of two planes; down_u and down_v are the momentum fluxes down through the sloping w faces.
    real(wp), allocatable, dimension(:, :, :) :: t11, t22, t33, t12, t13, t23, p_face, down_u, down_v
    real(wp), allocatable, dimension(:, :) :: mu, p_centre, p12, p13, p23
    integer :: strips, strip, j0, j1, lo, hi, n, k, new, old

    strips = strip_count(nx, ny)
    !$omp parallel do private(t11, t22, t33, t12, t13, t23, p_face, down_u, down_v, mu, p_centre, p12, p13, p23, &
    !$omp                     j0, j1, lo, hi, n, k, new, old) if (worth_threads(nx, ny, nz))
    do strip = 1, strips
      call strip_rows(strip, strips, ny, j0, j1)
      lo = j0 - 1
      hi = j1 + 1
      allocate(t11(0:nx+1, lo:hi, 0:1), source=0.0_wp)
      allocate(t22, t33, t12, t13, t23, p_face, down_u, down_v, source=t11)
      allocate(mu(0:nx+1, lo:hi), source=0.0_wp)
      allocate(p_centre, p12, p13, p23, source=mu)

      if (cyclic_z) then
        call face_stresses(xm, ym, zm, sm, nx, ny, nz, lo, hi, nz, sloping, u, v, w, rho, k_face, mu, &
                           t13(:, :, 0), t23(:, :, 0), p13, p23, p_face(:, :, 0))
      else
        call ground_stresses(nx, lo, hi, u(:, lo:hi, 1), v(:, lo:hi, 1), rho(:, lo:hi, 1), drag(:, lo:hi), &
                             t13(:, :, 0), t23(:, :, 0))
      end if
      down_u(:, :, 0) = t13(:, :, 0)
      down_v(:, :, 0) = t23(:, :, 0)

      do n = 1, nz + 1
        new = mod(n, 2)
        old = 1 - new
        if (n <= nz .or. cyclic_z) then
          call level_stresses(xm, ym, zm, sm, nx, ny, nz, lo, hi, modulo(n - 1, nz) + 1, sloping, u, v, w, rho, &
                              k_face, spread, mu, t11(:, :, new), t22(:, :, new), t33(:, :, new), t12(:, :, new), &
                              p_centre, p12)
          if (masked) call spare_upright_edges(nx, lo, hi, air(:, lo:hi, n), t12(:, :, new), p12)
        end if
        if (n >= 2) then
          k = n - 1
          down_u(:, :, old) = t13(:, :, old)
          down_v(:, :, old) = t23(:, :, old)
          if (sloping) call tilt_faces(sm, nx, ny, lo, hi, zm(k, decay_face), t11, t22, t12, &
                                       down_u(:, :, old), down_v(:, :, old))
          call push_sideways(xm, ym, zm, sm, nx, ny, nz, lo, hi, k, dt, rho(:, :, k), t11(:, :, old), &
                             t22(:, :, old), t12(:, :, old), down_u(:, :, new), down_u(:, :, old), &
                             down_v(:, :, new), down_v(:, :, old), du(:, :, k), dv(:, :, k))
        end if
        if (n <= nz) then
          call face_stresses(xm, ym, zm, sm, nx, ny, nz, lo, hi, n, sloping, u, v, w, rho, k_face, mu, &
                             t13(:, :, new), t23(:, :, new), p13, p23, p_face(:, :, new))
          if (masked) call spare_level_edges(nx, lo, hi, air(:, lo:hi, n), air(:, lo:hi, n+1), t13(:, :, new), &
                                             t23(:, :, new), p13, p23, p_face(:, :, new))
          if (sloping) call tilt_level(sm, nx, ny, lo, hi, zm(n, decay), t13, t23, t33(:, :, new))
          if (produce) call gather_production(nx, lo, hi, rho(:, lo:hi, n), p_centre, p12, p_face, &
                                              production(:, j0:j1, n))
        end if
        if (n >= 2 .and. (n <= nz .or. cyclic_z)) then
          call push_upward(xm, ym, zm, sm, nx, ny, nz, lo, hi, n - 1, dt, rho, t13(:, :, old), t23(:, :, old), &
                           t33(:, :, old), t33(:, :, new), dw(:, :, n-1))
        end if
      end do
      deallocate(t11, t22, t33, t12, t13, t23, p_face, down_u, down_v, mu, p_centre, p12, p13, p23)
    end do
  end subroutine add_stress

  !> M-SYS eq. 7.17
  pure subroutine ground_stresses(nx, lo, hi, u, v, rho, drag, t13, t23)
    integer, intent(in) :: nx, lo, hi
    real(wp), intent(in), dimension(-2:nx+3, lo:hi) :: u, v, rho, drag
    real(wp), intent(inout), dimension(0:nx+1, lo:hi) :: t13, t23
    integer :: i, j

    do j = lo, hi - 1
      do i = 0, nx
        t13(i, j) = 0.25_wp * (rho(i, j) + rho(i+1, j)) * (drag(i, j) + drag(i+1, j)) * u(i, j)
        t23(i, j) = 0.25_wp * (rho(i, j) + rho(i, j+1)) * (drag(i, j) + drag(i, j+1)) * v(i, j)
      end do
    end do
  end subroutine ground_stresses

  pure subroutine level_stresses(xm, ym, zm, sm, nx, ny, nz, lo, hi, k, sloping, u, v, w, rho, k_face, spread, &
                                 mu, t11, t22, t33, t12, p_centre, p12)
    include "geometry.inc"
    integer, intent(in) :: lo, hi, k
    logical, intent(in) :: sloping
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: u, v, w, rho, k_face
    real(wp), intent(in) :: spread(-2:nx+3, -2:ny+3)
    real(wp), intent(inout), dimension(0:nx+1, lo:hi) :: mu, t11, t22, t33, t12, p_centre, p12
    real(wp) :: tilt_a(0:nx+1), tilt_b(0:nx+1), rise, upright, s11, s22, s33, s12
    integer :: i, j, kd, ku

    kd = max(k - 1, 1)
    ku = min(k + 1, nz)
    rise = 0.5_wp * zm(k, decay) * centre_difference(zm, nz, k)
    tilt_a = 0.0_wp
    tilt_b = 0.0_wp
    do j = lo, hi
      if (sloping) then
        do i = 0, nx + 1
          tilt_a(i) = rise * sm(i, j, per_squeeze) * sm(i, j, slope_x) &
                      * ((u(i, j, ku) - u(i, j, kd)) + (u(i-1, j, ku) - u(i-1, j, kd)))
          tilt_b(i) = rise * sm(i, j, per_squeeze) * sm(i, j, slope_y) &
                      * ((v(i, j, ku) - v(i, j, kd)) + (v(i, j-1, ku) - v(i, j-1, kd)))
        end do
      end if
      do i = 0, nx + 1
        upright = rho(i, j, k) * (k_face(i, j, k-1) + k_face(i, j, k))
        mu(i, j) = upright * horizontal_ratio(spread(i, j), zm(k, per_width))   ! twice rho K_hor
        s11 = (u(i, j, k) - u(i-1, j, k)) * xm(i, per_width) - tilt_a(i)
        s22 = (v(i, j, k) - v(i, j-1, k)) * ym(j, per_width) - tilt_b(i)
        s33 = (w(i, j, k) - w(i, j, k-1)) * zm(k, per_width) * sm(i, j, per_squeeze)
        t11(i, j) = mu(i, j) * s11
        t22(i, j) = mu(i, j) * s22
        t33(i, j) = upright * s33
        p_centre(i, j) = t11(i, j) * s11 + t22(i, j) * s22 + t33(i, j) * s33
      end do
    end do

    tilt_a = 0.0_wp
    do j = lo, hi - 1
      if (sloping) then
        do i = 0, nx
          tilt_a(i) = 0.25_wp * rise * (sm(i, j, per_squeeze) + sm(i+1, j+1, per_squeeze)) &
            * ((sm(i, j, slope_v) + sm(i+1, j, slope_v)) &
               * ((u(i, j, ku) - u(i, j, kd)) + (u(i, j+1, ku) - u(i, j+1, kd))) &
             + (sm(i, j, slope_u) + sm(i, j+1, slope_u)) &
               * ((v(i, j, ku) - v(i, j, kd)) + (v(i+1, j, ku) - v(i+1, j, kd))))
        end do
      end if
      do i = 0, nx
        s12 = (u(i, j+1, k) - u(i, j, k)) * ym(j, per_gap) + (v(i+1, j, k) - v(i, j, k)) * xm(i, per_gap) - tilt_a(i)
        t12(i, j) = 0.125_wp * ((mu(i, j) + mu(i+1, j+1)) + (mu(i+1, j) + mu(i, j+1))) * s12
        p12(i, j) = t12(i, j) * s12
      end do
    end do
  end subroutine level_stresses

  pure subroutine face_stresses(xm, ym, zm, sm, nx, ny, nz, lo, hi, k, sloping, u, v, w, rho, k_face, mu, &
                                t13, t23, p13, p23, p_face)
    include "geometry.inc"
    integer, intent(in) :: lo, hi, k
    logical, intent(in) :: sloping
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: u, v, w, rho, k_face
    real(wp), intent(inout), dimension(0:nx+1, lo:hi) :: mu, t13, t23, p13, p23, p_face
    real(wp) :: tilt_x(0:nx), tilt_y(0:nx), rise, s13, s23
    integer :: i, j

    do j = lo, hi
      mu(:, j) = 0.25_wp * (rho(0:nx+1, j, k) + rho(0:nx+1, j, k+1)) * k_face(0:nx+1, j, k)   ! half of rho K
    end do
    rise = 0.25_wp * zm(k, decay_face) * zm(k, per_gap)
    tilt_x = 0.0_wp
    tilt_y = 0.0_wp
    do j = lo, hi - 1
      if (sloping .and. k < nz) then
        do i = 0, nx
          tilt_x(i) = rise * sm(i, j, slope_u) * ((w(i, j, k+1) - w(i, j, k-1)) * sm(i, j, per_squeeze) &
                                                + (w(i+1, j, k+1) - w(i+1, j, k-1)) * sm(i+1, j, per_squeeze))
          tilt_y(i) = rise * sm(i, j, slope_v) * ((w(i, j, k+1) - w(i, j, k-1)) * sm(i, j, per_squeeze) &
                                                + (w(i, j+1, k+1) - w(i, j+1, k-1)) * sm(i, j+1, per_squeeze))
        end do
      end if
      do i = 0, nx
        s13 = (u(i, j, k+1) - u(i, j, k)) * 0.5_wp * zm(k, per_gap) &
              * (sm(i, j, per_squeeze) + sm(i+1, j, per_squeeze)) &
              + (w(i+1, j, k) - w(i, j, k)) * xm(i, per_gap) - tilt_x(i)
        s23 = (v(i, j, k+1) - v(i, j, k)) * 0.5_wp * zm(k, per_gap) &
              * (sm(i, j, per_squeeze) + sm(i, j+1, per_squeeze)) &
              + (w(i, j+1, k) - w(i, j, k)) * ym(j, per_gap) - tilt_y(i)
        t13(i, j) = (mu(i, j) + mu(i+1, j)) * s13
        t23(i, j) = (mu(i, j) + mu(i, j+1)) * s23
        p13(i, j) = t13(i, j) * s13
        p23(i, j) = t23(i, j) * s23
      end do
    end do
    call gather_faces(nx, lo, hi, p13, p23, p_face)
  end subroutine face_stresses

  pure subroutine gather_faces(nx, lo, hi, p13, p23, p_face)
    integer, intent(in) :: nx, lo, hi
    real(wp), intent(in), dimension(0:nx+1, lo:hi) :: p13, p23
    real(wp), intent(inout) :: p_face(0:nx+1, lo:hi)
    integer :: j

    do j = lo + 1, hi - 1
      p_face(1:nx, j) = (p13(1:nx, j) + p13(0:nx-1, j)) + (p23(1:nx, j) + p23(1:nx, j-1))
    end do
  end subroutine gather_faces

  !> An edge that lies in a wall leaves its stress to the wall function. A building's corner keeps it.
  pure subroutine spare_upright_edges(nx, lo, hi, air, t12, p12)
    integer, intent(in) :: nx, lo, hi
    real(wp), intent(in) :: air(-2:nx+3, lo:hi)
    real(wp), intent(inout), dimension(0:nx+1, lo:hi) :: t12, p12
    real(wp) :: kept
    integer :: i, j

    do j = lo, hi - 1
      do i = 0, nx
        kept = merge(1.0_wp, 0.0_wp, air(i, j) + air(i+1, j) + air(i, j+1) + air(i+1, j+1) > 2.5_wp)
        t12(i, j) = kept * t12(i, j)
        p12(i, j) = kept * p12(i, j)
      end do
    end do
  end subroutine spare_upright_edges

  pure subroutine spare_level_edges(nx, lo, hi, air, air_above, t13, t23, p13, p23, p_face)
    integer, intent(in) :: nx, lo, hi
    real(wp), intent(in), dimension(-2:nx+3, lo:hi) :: air, air_above
    real(wp), intent(inout), dimension(0:nx+1, lo:hi) :: t13, t23, p13, p23, p_face
    real(wp) :: kept
    integer :: i, j

    do j = lo, hi - 1
      do i = 0, nx
        kept = merge(1.0_wp, 0.0_wp, air(i, j) + air_above(i, j) + air(i+1, j) + air_above(i+1, j) > 2.5_wp)
        t13(i, j) = kept * t13(i, j)
        p13(i, j) = kept * p13(i, j)
        kept = merge(1.0_wp, 0.0_wp, air(i, j) + air_above(i, j) + air(i, j+1) + air_above(i, j+1) > 2.5_wp)
        t23(i, j) = kept * t23(i, j)
        p23(i, j) = kept * p23(i, j)
      end do
    end do
    call gather_faces(nx, lo, hi, p13, p23, p_face)
  end subroutine spare_level_edges

  !> Horizontal stresses that act on a sloping w face
  pure subroutine tilt_faces(sm, nx, ny, lo, hi, decayed, t11, t22, t12, down_u, down_v)
    integer, intent(in) :: nx, ny, lo, hi
    real(wp), intent(in) :: sm(-2:nx+3, -2:ny+3, 8), decayed
    real(wp), intent(in), dimension(0:nx+1, lo:hi, 2) :: t11, t22, t12
    real(wp), intent(inout), dimension(0:nx+1, lo:hi) :: down_u, down_v
    integer :: i, j

    do j = lo + 1, hi - 1
      do i = 0, nx
        down_u(i, j) = down_u(i, j) - 0.25_wp * decayed &
          * (sm(i, j, slope_u) * ((t11(i, j, 1) + t11(i, j, 2)) + (t11(i+1, j, 1) + t11(i+1, j, 2))) &
             + 0.5_wp * (sm(i, j, slope_y) + sm(i+1, j, slope_y)) &
                      * ((t12(i, j, 1) + t12(i, j, 2)) + (t12(i, j-1, 1) + t12(i, j-1, 2))))
      end do
    end do
    do j = lo, hi - 1
      do i = 1, nx
        down_v(i, j) = down_v(i, j) - 0.25_wp * decayed &
          * (sm(i, j, slope_v) * ((t22(i, j, 1) + t22(i, j, 2)) + (t22(i, j+1, 1) + t22(i, j+1, 2))) &
             + 0.5_wp * (sm(i, j, slope_x) + sm(i, j+1, slope_x)) &
                      * ((t12(i, j, 1) + t12(i, j, 2)) + (t12(i-1, j, 1) + t12(i-1, j, 2))))
      end do
    end do
  end subroutine tilt_faces

  !> Turns t33 into the flux of w down through the sloping level.
  pure subroutine tilt_level(sm, nx, ny, lo, hi, decayed, t13, t23, t33)
    integer, intent(in) :: nx, ny, lo, hi
    real(wp), intent(in) :: sm(-2:nx+3, -2:ny+3, 8), decayed
    real(wp), intent(in), dimension(0:nx+1, lo:hi, 2) :: t13, t23
    real(wp), intent(inout) :: t33(0:nx+1, lo:hi)
    integer :: i, j

    do j = lo + 1, hi - 1
      do i = 1, nx
        t33(i, j) = t33(i, j) - 0.25_wp * decayed &
          * (sm(i, j, slope_x) * ((t13(i, j, 1) + t13(i, j, 2)) + (t13(i-1, j, 1) + t13(i-1, j, 2))) &
           + sm(i, j, slope_y) * ((t23(i, j, 1) + t23(i, j, 2)) + (t23(i, j-1, 1) + t23(i, j-1, 2))))
      end do
    end do
  end subroutine tilt_level

  pure subroutine push_sideways(xm, ym, zm, sm, nx, ny, nz, lo, hi, k, dt, rho, t11, t22, t12, &
                                u_below, u_above, v_below, v_above, du, dv)
    include "geometry.inc"
    integer, intent(in) :: lo, hi, k
    real(wp), intent(in) :: dt, rho(-2:nx+3, -2:ny+3)
    real(wp), intent(in), dimension(0:nx+1, lo:hi) :: t11, t22, t12, u_below, u_above, v_below, v_above
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3) :: du, dv
    integer :: i, j

    ! No stress acts across an open side (M-SYS appendix B.2.3.1).
    do j = lo + 1, hi - 1
      do i = first_face(xm, nx), nx
        du(i, j) = du(i, j) + 2.0_wp * dt / ((rho(i, j) + rho(i+1, j)) * sm(i, j, squeeze_u)) &
          * ((sm(i+1, j, squeeze) * t11(i+1, j) - sm(i, j, squeeze) * t11(i, j)) * xm(i, per_gap) * xm(i, inner) &
             + ((sm(i, j, squeeze_u) + sm(i, j+1, squeeze_u)) * t12(i, j) &
              - (sm(i, j, squeeze_u) + sm(i, j-1, squeeze_u)) * t12(i, j-1)) * (0.5_wp * ym(j, per_width)) &
             + (u_above(i, j) - u_below(i, j)) * zm(k, per_width))
      end do
    end do
    do j = merge(first_face(ym, ny), lo + 1, lo == 0), hi - 1
      do i = 1, nx
        dv(i, j) = dv(i, j) + 2.0_wp * dt / ((rho(i, j) + rho(i, j+1)) * sm(i, j, squeeze_v)) &
          * ((sm(i, j+1, squeeze) * t22(i, j+1) - sm(i, j, squeeze) * t22(i, j)) * (ym(j, per_gap) * ym(j, inner)) &
             + ((sm(i, j, squeeze_v) + sm(i+1, j, squeeze_v)) * t12(i, j) &
              - (sm(i, j, squeeze_v) + sm(i-1, j, squeeze_v)) * t12(i-1, j)) * 0.5_wp * xm(i, per_width) &
             + (v_above(i, j) - v_below(i, j)) * zm(k, per_width))
      end do
    end do
  end subroutine push_sideways

  pure subroutine push_upward(xm, ym, zm, sm, nx, ny, nz, lo, hi, k, dt, rho, t13, t23, below, above, dw)
    include "geometry.inc"
    integer, intent(in) :: lo, hi, k
    real(wp), intent(in) :: dt, rho(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(in), dimension(0:nx+1, lo:hi) :: t13, t23, below, above
    real(wp), intent(inout) :: dw(-2:nx+3, -2:ny+3)
    integer :: i, j

    do j = lo + 1, hi - 1
      do i = 1, nx
        dw(i, j) = dw(i, j) + 2.0_wp * dt / ((rho(i, j, k) + rho(i, j, k+1)) * sm(i, j, squeeze)) &
          * ((sm(i, j, squeeze_u) * t13(i, j) - sm(i-1, j, squeeze_u) * t13(i-1, j)) * xm(i, per_width) &
             + (sm(i, j, squeeze_v) * t23(i, j) - sm(i, j-1, squeeze_v) * t23(i, j-1)) * ym(j, per_width) &
             + (above(i, j) - below(i, j)) * zm(k, per_gap))
      end do
    end do
  end subroutine push_upward

  pure subroutine gather_production(nx, lo, hi, rho, p_centre, p12, p_face, production)
    integer, intent(in) :: nx, lo, hi
    real(wp), intent(in) :: rho(-2:nx+3, lo:hi), p_centre(0:nx+1, lo:hi), p12(0:nx+1, lo:hi), p_face(0:nx+1, lo:hi, 2)
    real(wp), intent(inout) :: production(-2:nx+3, lo+1:hi-1)
    integer :: i, j

    do j = lo + 1, hi - 1
      do i = 1, nx
        production(i, j) = (p_centre(i, j) + 0.25_wp * ((p12(i, j) + p12(i-1, j-1)) + (p12(i-1, j) + p12(i, j-1)) &
                                                        + (p_face(i, j, 1) + p_face(i, j, 2)))) / rho(i, j)
      end do
    end do
  end subroutine gather_production

  include "horizontal_ratio.inc"
end module msys_stress
