!> Implicit upstream advection and diffusion, by Jacobi sweeps:
!>
!>   own x + sum over the six neighbours of link (x - neighbour) = source
!>
!> A sweep reads only the last one, so neither threads nor tiles nor the direction of an axis change it.
module msys_sweeps
  use, intrinsic :: iso_c_binding, only: c_float
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, per_width, per_gap, inner, resolved, per_squeeze
  implicit none (type, external)
  private
  public :: find_links, sweep, pose_wind, add_carried

  real(wp), parameter :: held = 1.0e30_wp   !< 1/s: as `own`, keeps a point at source / own

contains

  !> In 1/s, to the west, east, south, north, below and above; also of the cells beyond the east and north.
  !> Single precision halves the memory traffic of a sweep, and keeps a uniform field uniform all the same.
  subroutine find_links(xm, ym, zm, sm, mx, my, mz, per_mass, air, k_face, scale, into_walls, held_lid, links, &
                        nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: mx, my, mz, per_mass, air, k_face
    real(wp), intent(in) :: scale        !< on the exchange coefficient
    real(wp), intent(in) :: into_walls   !< 1 links cells to the buildings beside them, 0 does not
    logical, intent(in) :: held_lid      !< links the top level to the one above
    real(c_float), intent(inout) :: links(-2:nx+3, 6, -2:ny+3, 0:nz+1)
    real(wp) :: k_twice(0:nx+2, -1:1), quarter, below, above, upright
    integer :: i, j, k

    quarter = 0.25_wp * scale
    !$omp parallel do private(k_twice, below, above, upright, i, j) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      below = merge(scale, 0.0_wp, k > 1) * zm(k-1, per_gap) * zm(k, per_width)
      above = merge(scale, 0.0_wp, k < nz .or. held_lid) * zm(k, per_gap) * zm(k, per_width)
      do j = 1, ny + 1
        k_twice = k_face(0:nx+2, j-1:j+1, k-1) + k_face(0:nx+2, j-1:j+1, k)
        !$omp simd private(upright)
        do i = 1, nx + 1
          links(i, 1, j, k) = real(max(mx(i-1, j, k), 0.0_wp) * per_mass(i, j, k) &
            + quarter * (k_twice(i, 0) + k_twice(i-1, 0)) * max(air(i-1, j, k), into_walls) &
              * (xm(i-1, per_gap) * xm(i, per_width) * xm(i, resolved)), c_float)
          links(i, 2, j, k) = real(max(-mx(i, j, k), 0.0_wp) * per_mass(i, j, k) &
            + quarter * (k_twice(i, 0) + k_twice(i+1, 0)) * max(air(i+1, j, k), into_walls) &
              * (xm(i, per_gap) * xm(i, per_width) * xm(i, resolved)), c_float)
          links(i, 3, j, k) = real(max(my(i, j-1, k), 0.0_wp) * per_mass(i, j, k) &
            + quarter * (k_twice(i, 0) + k_twice(i, -1)) * max(air(i, j-1, k), into_walls) &
              * (ym(j-1, per_gap) * ym(j, per_width) * ym(j, resolved)), c_float)
          links(i, 4, j, k) = real(max(-my(i, j, k), 0.0_wp) * per_mass(i, j, k) &
            + quarter * (k_twice(i, 0) + k_twice(i, 1)) * max(air(i, j+1, k), into_walls) &
              * (ym(j, per_gap) * ym(j, per_width) * ym(j, resolved)), c_float)
          upright = sm(i, j, per_squeeze)**2
          links(i, 5, j, k) = real(max(mz(i, j, k-1), 0.0_wp) * per_mass(i, j, k) &
                                   + below * upright * k_face(i, j, k-1), c_float)
          links(i, 6, j, k) = real(max(-mz(i, j, k), 0.0_wp) * per_mass(i, j, k) &
                                   + above * upright * k_face(i, j, k), c_float)
        end do
      end do
    end do
  end subroutine find_links

  !> A staggered point takes the mean links of its two cells. Needs a halo of 1.
  subroutine sweep(links, stagger, own, source, relaxation, x, new, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz, stagger(3)
    real(c_float), intent(in) :: links(-2:nx+3, 6, -2:ny+3, 0:nz+1)
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: own, source, x
    real(wp), intent(in) :: relaxation   !< below 1 it damps the chequered pattern
    real(wp), intent(inout) :: new(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp) :: west, east, south, north, below, above
    integer :: di, jn, kn, i, j, k

    di = stagger(1)
    !$omp parallel do private(west, east, south, north, below, above, jn, kn, i, j) if (worth_threads(nx, ny, nz))
    do k = 1, nz - stagger(3)
      kn = k + stagger(3)
      do j = 1, ny
        jn = j + stagger(2)
        !$omp simd private(west, east, south, north, below, above) simdlen(8)
        do i = 1, nx
          west = real(links(i, 1, j, k) + links(i+di, 1, jn, kn), wp)
          east = real(links(i, 2, j, k) + links(i+di, 2, jn, kn), wp)
          south = real(links(i, 3, j, k) + links(i+di, 3, jn, kn), wp)
          north = real(links(i, 4, j, k) + links(i+di, 4, jn, kn), wp)
          below = real(links(i, 5, j, k) + links(i+di, 5, jn, kn), wp)
          above = real(links(i, 6, j, k) + links(i+di, 6, jn, kn), wp)
          new(i, j, k) = (1.0_wp - relaxation) * x(i, j, k) + relaxation &
            * (2.0_wp * source(i, j, k) + (west * x(i-1, j, k) + east * x(i+1, j, k)) &
               + (south * x(i, j-1, k) + north * x(i, j+1, k)) + (below * x(i, j, k-1) + above * x(i, j, k+1))) &
            / (2.0_wp * own(i, j, k) + (west + east) + (south + north) + (below + above))
        end do
      end do
    end do
  end subroutine sweep

  !> The equation for the change of a wind in a long step. Its source is the whole tendency, so the
  !> steady state depends neither on the step nor on the sweeps.
  subroutine pose_wind(xm, ym, zm, sm, wind, stagger, air, drag, damping, aim, dt, change, own, nx, ny, nz)
    include "geometry.inc"
    integer, intent(in) :: stagger(3)
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: wind, air
    real(wp), intent(in) :: drag(-2:nx+3, -2:ny+3)              !< m/s, of the ground
    real(wp), intent(in) :: damping(0:nz+1), aim(0:nz+1), dt   !< 1/s and m/s of the absorbing layer; s
    real(wp), intent(inout) :: change(-2:nx+3, -2:ny+3, 0:nz+1)   !< of a forward step; becomes the source
    real(wp), intent(inout) :: own(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp) :: live, ground
    integer :: di, dj, dk, i, j, k

    di = stagger(1)
    dj = stagger(2)
    dk = stagger(3)
    !$omp parallel do private(live, ground, i, j) if (worth_threads(nx, ny, nz))
    do k = 1, nz - dk
      ground = merge(zm(1, per_width), 0.0_wp, k + dk == 1)
      do j = 1, ny
        !$omp simd private(live)
        do i = 1, nx
          live = air(i, j, k) * air(i+di, j+dj, k+dk) * max(xm(i, inner), real(1 - di, wp)) &
                 * max(ym(j, inner), real(1 - dj, wp))
          change(i, j, k) = live * (change(i, j, k) * (1.0_wp / dt) + damping(k) * (aim(k) - wind(i, j, k)))
          own(i, j, k) = (1.0_wp - live) * held + 1.0_wp / dt + damping(k) &
                         + ground * (drag(i, j) + drag(i+di, j+dj))
        end do
      end do
    end do
  end subroutine pose_wind

  !> Adds `factor` times the links' sum for x, in the air alone. Needs a halo of 1.
  subroutine add_carried(links, air, factor, x, total, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(c_float), intent(in) :: links(-2:nx+3, 6, -2:ny+3, 0:nz+1)
    real(wp), intent(in) :: air(-2:nx+3, -2:ny+3, 0:nz+1), factor, x(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(inout) :: total(-2:nx+3, -2:ny+3, 0:nz+1)
    integer :: i, j, k, kd, ku

    !$omp parallel do private(i, j, kd, ku) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      kd = max(k - 1, 1)
      ku = min(k + 1, nz)
      do j = 1, ny
        do i = 1, nx
          total(i, j, k) = total(i, j, k) + factor * air(i, j, k) &
            * ((real(links(i, 1, j, k), wp) * air(i-1, j, k) * (x(i, j, k) - x(i-1, j, k)) &
              + real(links(i, 2, j, k), wp) * air(i+1, j, k) * (x(i, j, k) - x(i+1, j, k))) &
             + (real(links(i, 3, j, k), wp) * air(i, j-1, k) * (x(i, j, k) - x(i, j-1, k)) &
              + real(links(i, 4, j, k), wp) * air(i, j+1, k) * (x(i, j, k) - x(i, j+1, k))) &
             + (real(links(i, 5, j, k), wp) * air(i, j, kd) * (x(i, j, k) - x(i, j, kd)) &
              + real(links(i, 6, j, k), wp) * air(i, j, ku) * (x(i, j, k) - x(i, j, ku))))
        end do
      end do
    end do
  end subroutine add_carried
end module msys_sweeps
