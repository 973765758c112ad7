!> Shadows of buildings and trees, by following rays through the columns of the whole domain.
module msys_shade
  use msys_constants, only: wp, stefan_boltzmann
  implicit none (type, external)
  private
  public :: gather_light, shade_ground

  real(wp), parameter :: opaque = 12.0_wp    !< optical depth at which a ray is given up
  integer, parameter :: most_columns = 20000 !< that a low ray may cross in a cyclic domain

contains

  !> The sum over upward directions of weight times incidence times transmission (M-SYS eq. 5.19).
  !> Nothing shades from beyond an open side.
  subroutine gather_light(x_face, y_face, z_face, ground, ceiling, spans, leaves, cyclic, hills_shade, cells, &
                          origins, normals, directions, weights, light, mx, my, mz, ns, nl, n, nd)
    integer, intent(in) :: mx, my, mz, ns, nl, n, nd
    real(wp), intent(in) :: ground(mx, my), ceiling(mx, my)   !< m: altitudes of the ground and the highest obstacle
    real(wp), intent(in) :: x_face(0:mx), y_face(0:my), z_face(0:mz)
    integer, intent(in) :: spans(mx, my, 2, ns)   !< the faces below and above solid cells
    real(wp), intent(in) :: leaves(mx, my, nl)    !< 1/m, extinction
    integer, intent(in) :: cyclic(2)
    logical, intent(in) :: hills_shade
    integer, intent(in) :: cells(2, n)            !< the column in which each ray starts, from 0
    real(wp), intent(in) :: origins(3, n), normals(3, n), directions(3, nd), weights(nd)
    real(wp), intent(inout) :: light(n)
    real(wp) :: highest, incidence
    integer :: p, d

    highest = maxval(ceiling)
    !$omp parallel do private(d, incidence) schedule(dynamic, 64) if (n > 200)
    do p = 1, n
      light(p) = 0.0_wp
      do d = 1, nd
        incidence = dot_product(normals(:, p), directions(:, d))
        if (incidence <= 0.0_wp .or. directions(3, d) <= 0.0_wp) cycle
        light(p) = light(p) + weights(d) * incidence * transmission(cells(:, p) + 1, origins(:, p), directions(:, d))
      end do
    end do

  contains

    pure real(wp) function transmission(first, origin, ray)
      integer, intent(in) :: first(2)
      real(wp), intent(in) :: origin(3), ray(3)
      real(wp) :: leaving(2), low, high, depth
      integer :: cell(2), cells_along(2), step(2), axis, crossed

      cell = first
      cells_along = [mx, my]
      step = merge(1, -1, ray(1:2) > 0.0_wp)
      ! The distance along the ray at which it leaves the present column, in x and in y
      leaving = [x_face(cell(1) + min(step(1), 0)), y_face(cell(2) + min(step(2), 0))] - origin(1:2)
      leaving = merge(abs(leaving) / max(abs(ray(1:2)), 1.0e-20_wp), 1.0e30_wp, cells_along > 1)
      low = origin(3)
      depth = 0.0_wp
      transmission = 0.0_wp
      do crossed = 1, most_columns
        axis = merge(1, 2, leaving(1) <= leaving(2))
        high = origin(3) + leaving(axis) * ray(3)
        if (low < ceiling(cell(1), cell(2))) depth = depth + column_depth(cell(1), cell(2), low, high, ray(3))
        if (depth >= opaque) return
        low = high
        cell(axis) = cell(axis) + step(axis)
        if (cyclic(axis) /= 0) cell(axis) = modulo(cell(axis) - 1, cells_along(axis)) + 1
        if (low >= highest .or. cell(axis) < 1 .or. cell(axis) > cells_along(axis)) exit
        if (axis == 1) then
          leaving(1) = leaving(1) + (x_face(cell(1)) - x_face(cell(1) - 1)) / abs(ray(1))
        else
          leaving(2) = leaving(2) + (y_face(cell(2)) - y_face(cell(2) - 1)) / abs(ray(2))
        end if
      end do
      transmission = exp(-depth)
    end function transmission

    !> Optical depth between two altitudes in one column
    pure real(wp) function column_depth(i, j, low, high, rise) result(depth)
      integer, intent(in) :: i, j
      real(wp), intent(in) :: low, high, rise
      real(wp) :: squeezed, bottom, top
      integer :: s, k

      squeezed = 1.0_wp - ground(i, j) / z_face(mz)
      bottom = (low - ground(i, j)) / squeezed
      top = (high - ground(i, j)) / squeezed
      depth = opaque
      if (hills_shade .and. top < 0.0_wp) return
      do s = 1, ns
        if (spans(i, j, 2, s) == 0 .or. bottom >= z_face(spans(i, j, 2, s))) cycle
        if (spans(i, j, 1, s) == 0 .or. top > z_face(spans(i, j, 1, s))) return
      end do
      depth = 0.0_wp
      do k = 1, nl
        if (z_face(k-1) >= top) exit
        depth = depth + leaves(i, j, k) * max(min(top, z_face(k)) - max(bottom, z_face(k-1)), 0.0_wp)
      end do
      depth = depth * squeezed / rise
    end function column_depth
  end subroutine gather_light

  !> From the light on open level ground to that between the obstacles, which radiate at the air's temperature.
  subroutine shade_ground(sunlit, sky_view, cos_zenith, theta, exner, open_longwave, open_beam, open_diffuse, beam, &
                          shortwave, longwave, nx, ny)
    integer, intent(in) :: nx, ny
    real(wp), intent(in) :: sunlit(nx, ny), sky_view(nx, ny)   !< shares of the beam and of the sky
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3) :: cos_zenith, theta, exner, open_longwave
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3) :: open_beam, open_diffuse, beam, shortwave, longwave   !< W/m2

    open_beam = beam
    open_diffuse = max(shortwave - beam * cos_zenith, 0.0_wp)
    beam(1:nx, 1:ny) = sunlit * beam(1:nx, 1:ny)
    shortwave(1:nx, 1:ny) = beam(1:nx, 1:ny) * cos_zenith(1:nx, 1:ny) + sky_view * open_diffuse(1:nx, 1:ny)
    longwave(1:nx, 1:ny) = sky_view * open_longwave(1:nx, 1:ny) &
                           + (1.0_wp - sky_view) * stefan_boltzmann * (theta(1:nx, 1:ny) * exner(1:nx, 1:ny))**4
  end subroutine shade_ground
end module msys_shade
