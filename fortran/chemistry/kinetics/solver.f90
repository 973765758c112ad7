!> Advances the chemistry of many cells. A program (see msys_lane_program) gives the rate coefficients and one step
!> of the method; here each lane follows its own cell with its own steps, and takes the next cell when it is done.
module msys_kinetics_solver
  use, intrinsic :: iso_c_binding, only: c_intptr_t, c_loc
  use msys_constants, only: wp
  use msys_lane_program, only: lanes, run_lines
  use msys_lane_steps, only: judge, load_species, next_step, store_species, take_step
  use msys_thermodynamics, only: saturation_pressure
  implicit none (type, external)
  private
  public :: advance_cells

  ! The first rows of a program, after one of ones.
  ! Then come the species, their new values, errors and pivots, and the tallies.
  integer, parameter :: kelvin = 2, air = 3, vapour = 4, saturation = 5, sun = 6, light = 7, &
                        step = 8, per_step = 9
  real(wp), parameter :: air_molar_mass = 0.028965_wp, water_molar_mass = 0.018015_wp   ! kg/mol
  real(wp), parameter :: avogadro = 6.02214076e23_wp, boltzmann = 1.380649e-23_wp
  integer, parameter :: most_steps = 1000000

contains

  !> `humidity`, `air_mass` and `brightness` may have one value for all cells; `cos_zenith` repeats itself.
  subroutine advance_cells(line, factors, coefficient, setup_lines, nrows, first_link, link, yield, species, &
                           ratios, cells, temperature, density, humidity, air_mass, cos_zenith, brightness, &
                           dt, fixed_steps, tolerance, tallies, failures, &
                           nlines, nterms, nlists, nlinks, n, nall, npoints, ncells, nq, nm, nsun, nb, nt, nchunks)
    integer, intent(in) :: nlines, nterms, nlists, nlinks, n, nall, npoints, ncells, nq, nm, nsun, nb, nt, nchunks
    integer, intent(in) :: line(6, 0:nlines), factors(2, nterms), setup_lines, nrows
    real(wp), intent(in) :: coefficient(nterms)
    !> The stoichiometry: the reactions of each species, then the species of each reaction
    integer, intent(in) :: first_link(nlists), link(nlinks)
    real(wp), intent(in) :: yield(nlinks)
    integer, intent(in) :: species(n), cells(ncells)   !< which of `ratios` take part
    real(wp), intent(inout) :: ratios(npoints, nall)   !< mol/mol
    real(wp), intent(in) :: temperature(npoints), density(npoints), humidity(nq)   !< K, kg/m3, kg/kg
    real(wp), intent(in) :: air_mass(nm), cos_zenith(nsun), brightness(nb)   !< kg; factor on photolysis
    real(wp), intent(in) :: dt, tolerance(2)   !< s; relative, absolute
    integer, intent(in) :: fixed_steps   !< 0 for error control
    real(wp), intent(inout) :: tallies(nt, nchunks)   !< mol: the tally rows, summed over the steps and cells
    integer, intent(inout) :: failures(nchunks)   !< a cell that failed, or 0
    real(wp), allocatable, target :: memory(:)
    integer :: chunk, start, length

    length = lanes * ((ncells - 1) / (lanes * nchunks) + 1)
    !$omp parallel private(memory, start) if (nchunks > 1)
    allocate (memory(lanes * (nrows + nt) + 8))
    start = 1 + int(modulo(-transfer(c_loc(memory), 0_c_intptr_t), 64_c_intptr_t)) / 8   ! on a cache line
    !$omp do schedule(dynamic)
    do chunk = 1, nchunks
      call advance_chunk((chunk - 1) * length + 1, min(chunk * length, ncells), &
                         memory(start:), memory(start + lanes * nrows:), tallies(:, chunk), failures(chunk))
    end do
    deallocate (memory)
    !$omp end parallel

  contains

    subroutine advance_chunk(first, last, row, sums, tally, failed)
      use, intrinsic :: ieee_arithmetic, only: ieee_set_underflow_mode, ieee_support_underflow_control
      integer, intent(in) :: first, last
      real(wp), intent(out) :: row(lanes, nrows), sums(lanes, nt), tally(nt)
      integer, intent(out) :: failed
      real(wp) :: left(lanes), h(lanes), moles(lanes), error(lanes), lowest(lanes), weight(lanes)
      integer :: cell(lanes), tries(lanes), chosen(lanes), count_chosen, next, i
      logical :: cautious(lanes), accepted

      if (ieee_support_underflow_control(dt)) call ieee_set_underflow_mode(.false.)   ! until this returns
      failed = 0
      sums = 0.0_wp
      cell = 0
      next = first
      h = dt
      moles = 0.0_wp
      row(:, :per_step + n) = 1.0_wp   ! the row of ones, and something for idle lanes to work on
      row(:, kelvin) = 300.0_wp

      do while (next <= last .or. any(cell > 0))
        if (next <= last .and. 8 * count(cell == 0) >= lanes) then
          count_chosen = 0
          do i = 1, lanes
            if (cell(i) > 0 .or. next > last) cycle
            count_chosen = count_chosen + 1
            chosen(count_chosen) = i
            cell(i) = cells(next)
            next = next + 1
            call load_air(cell(i), i, row)
            moles(i) = air_mass(min(cell(i), nm)) / air_molar_mass
            left(i) = dt
            h(i) = dt / max(fixed_steps, 1)
            tries(i) = 0
            cautious(i) = .false.
          end do
          call load_species(chosen(:count_chosen), cell, species, ratios, row(:, per_step + 1:per_step + n), &
                            n, npoints, nall)
          call run_lines(1, setup_lines, line, factors, coefficient, row, nlines, nterms, nrows)
        end if

        row(:, step) = h
        row(:, per_step) = 1.0_wp / h
        call run_lines(setup_lines + 1, nlines, line, factors, coefficient, row, nlines, nterms, nrows)
        call judge(row(:, per_step + 1:per_step + 4 * n), fixed_steps == 0, tolerance, error, lowest, n)

        do i = 1, lanes
          accepted = cell(i) > 0 .and. error(i) <= 1.0_wp
          if (accepted .and. lowest(i) < 0.0_wp) then
            call undo_overdraft(i, h(i), row(:, per_step + n + 1:per_step + 2 * n), &
                                row(:, per_step + 4 * n + 1:per_step + 4 * n + nt), accepted)
            if (.not. accepted) error(i) = 100.0_wp
          end if
          weight(i) = 0.0_wp
          if (cell(i) == 0) cycle
          tries(i) = tries(i) + 1
          if (accepted) then
            weight(i) = h(i)
            left(i) = left(i) - h(i)
            if (fixed_steps > 0) left(i) = fixed_steps - tries(i)
          end if
          if (fixed_steps == 0 .and. left(i) > 0.0_wp) then
            h(i) = next_step(h(i), left(i), error(i), cautious(i))
            cautious(i) = .not. accepted
            accepted = h(i) > 1.0e-20_wp .and. tries(i) < most_steps
          end if
          if (.not. accepted) then
            failed = cell(i)
            tally = 0.0_wp
            return
          end if
        end do

        call take_step(weight, moles, row(:, per_step + 1:per_step + 4 * n + nt), sums, n, nt)
        count_chosen = 0
        do i = 1, lanes
          if (cell(i) == 0) cycle
          if (left(i) > 0.0_wp) cycle
          count_chosen = count_chosen + 1
          chosen(count_chosen) = i
        end do
        call store_species(chosen(:count_chosen), cell, species, ratios, row(:, per_step + 1:per_step + n), &
                           n, npoints, nall)
        cell(chosen(:count_chosen)) = 0
      end do
      tally = sum(sums, dim=1)
    end subroutine advance_chunk

    subroutine load_air(cell, i, row)
      integer, intent(in) :: cell, i
      real(wp), intent(inout) :: row(lanes, nrows)

      row(i, kelvin) = temperature(cell)
      row(i, air) = density(cell) * (1.0e-6_wp * avogadro / air_molar_mass)   ! molecules/cm3
      row(i, vapour) = max(humidity(min(cell, nq)), 0.0_wp) * (air_molar_mass / water_molar_mass)
      row(i, saturation) = min(1.0_wp, row(i, vapour) * row(i, air) * (1.0e6_wp * boltzmann) * temperature(cell) &
                                       / saturation_pressure(temperature(cell)))
      row(i, sun) = cos_zenith(mod(cell - 1, nsun) + 1)
      row(i, light) = brightness(min(cell, nb))
    end subroutine load_air

    !> Where a step has used more of a species than there was, cuts back the reactions that used it, with all
    !> their other reactants and products. Unlike clipping, this keeps the elements and the budget.
    subroutine undo_overdraft(i, h, y, rate, done)
      integer, intent(in) :: i
      real(wp), intent(in) :: h
      real(wp), intent(inout) :: y(lanes, n), rate(lanes, nt)   !< new values; the reactions' mean rates
      logical, intent(out) :: done
      real(wp) :: used, share, cut
      integer :: sweep, s, r, l, m

      do sweep = 1, 30
        done = .true.
        do s = 1, n
          if (y(i, s) >= 0.0_wp) cycle
          used = 0.0_wp
          do l = first_link(s), first_link(s + 1) - 1
            used = used - h * min(yield(l) * rate(i, link(l)), 0.0_wp)
          end do
          if (-y(i, s) > 1.0e-15_wp * used .and. used > 0.0_wp) then   ! else it is round-off
            done = .false.
            share = min(-y(i, s) / used, 1.0_wp)
            do l = first_link(s), first_link(s + 1) - 1
              r = link(l)
              if (yield(l) * rate(i, r) >= 0.0_wp) cycle
              cut = share * rate(i, r)
              rate(i, r) = rate(i, r) - cut
              do m = first_link(n + r), first_link(n + r + 1) - 1
                y(i, link(m)) = y(i, link(m)) - h * yield(m) * cut
              end do
            end do
          end if
          y(i, s) = 0.0_wp
        end do
        if (done) return
      end do
      done = all(y(i, :) > -1.0e-35_wp)   ! a molecule in some cubic kilometres
      y(i, :) = max(y(i, :), 0.0_wp)
    end subroutine undo_overdraft
  end subroutine advance_cells
end module msys_kinetics_solver
