!> Puts what sources of any shape release into the cells.
module msys_emission
  use msys_constants, only: wp
  implicit none (type, external)
  private
  public :: emit

contains

  !> Each entry is the part of a source over one column. Indices count from 0.
  subroutine emit(begin, finish, column, source, weight, window, factor, heights, shares, substance, yields, &
                  mass, face, ratios, emitted, entries, sources, edges, kinds, n, nz, ns)
    integer, intent(in) :: entries, sources, edges, kinds, n, nz, ns
    real(wp), intent(in) :: begin, finish                     !< s
    integer, intent(in) :: column(entries), source(entries)
    real(wp), intent(in) :: weight(entries)
    real(wp), intent(in) :: window(3, sources)                !< s: start, end, and the period, or 0 for once
    real(wp), intent(in) :: factor(sources)                   !< the time factor
    real(wp), intent(in) :: heights(edges, sources)           !< m above the ground; they do not fall
    real(wp), intent(in) :: shares(edges, sources)            !< released evenly from each height to the next
    integer, intent(in) :: substance(kinds)
    real(wp), intent(in) :: yields(kinds, sources)            !< amount a second at a weight of 1
    real(wp), intent(in) :: mass(n, nz), face(n, 0:nz)        !< kg, 0 in buildings; m above the ground
    real(wp), intent(inout) :: ratios(n, nz, 0:ns-1), emitted(0:ns-1)
    real(wp), allocatable :: seconds(:)
    real(wp) :: released, low, high, reached, total(kinds)
    integer :: e, s, c, p, k

    allocate(seconds(sources))
    do s = 1, sources
      seconds(s) = factor(s) * time_on(begin, finish, window(1, s), window(2, s), window(3, s))
    end do
    total = 0.0_wp
    do e = 1, entries
      s = source(e) + 1
      c = column(e) + 1
      released = seconds(s) * weight(e)
      if (released <= 0.0_wp) cycle
      total = total + released * yields(:, s)
      k = 1
      do p = 1, edges - 1
        if (shares(p, s) <= 0.0_wp) cycle
        low = heights(p, s)
        high = heights(p+1, s)
        ! What is released in a building enters above its roof, and what lies above the lid below that.
        do while (k < nz .and. (face(c, k) <= low .or. mass(c, k) <= 0.0_wp))
          k = k + 1
        end do
        reached = low
        do while (k < nz .and. face(c, k) < high)
          if (mass(c, k) > 0.0_wp) then
            call add(released * shares(p, s) * (face(c, k) - reached) / (high - low))
            reached = face(c, k)
          end if
          k = k + 1
        end do
        do while (k < nz .and. mass(c, k) <= 0.0_wp)
          k = k + 1
        end do
        if (reached > low) then
          call add(released * shares(p, s) * (high - reached) / (high - low))
        else
          call add(released * shares(p, s))
        end if
      end do
    end do
    emitted(substance) = emitted(substance) + total

  contains

    subroutine add(part)
      real(wp), intent(in) :: part
      integer :: m

      do m = 1, kinds
        ratios(c, k, substance(m)) = ratios(c, k, substance(m)) + part * yields(m, s) / mass(c, k)
      end do
    end subroutine add
  end subroutine emit

  !> Repeats may overlap, as ships on one lane do, and then count twice.
  pure real(wp) function time_on(begin, finish, first, last, period)
    real(wp), intent(in) :: begin, finish, first, last, period
    real(wp) :: shift

    time_on = max(min(finish, last) - max(begin, first), 0.0_wp)
    if (period <= 0.0_wp) return
    shift = period * max(aint((begin - last) / period), 1.0_wp)
    do while (first + shift < finish)
      time_on = time_on + max(min(finish, last + shift) - max(begin, first + shift), 0.0_wp)
      shift = shift + period
    end do
  end function time_on
end module msys_emission
