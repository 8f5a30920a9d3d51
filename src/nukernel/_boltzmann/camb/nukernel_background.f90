! A background that the interaction has changed, as the excess over CAMB's neutrinos. Part of nukernel (MIT
! licence). It reads the array that tables.py explains, which CAMB's parameters hold.
module nukernel_background
    use, intrinsic :: iso_fortran_env, only: dp => real64
    implicit none
    private
    public :: has_background, excess_energy, excess_background, heat_neutrinos, heated_n_eff, heated_shares
    public :: add_to_neutrinos, row_at

    integer, parameter, public :: EARLY_N_EFF = 1, FIRST_ACTIVE_A = 3, MOST_MASSIVE = 5
    integer, parameter :: LATE_N_EFF = 2, BACKGROUND_ROWS = 4, HEATINGS = 5, COUPLED_SHARES = HEATINGS + MOST_MASSIVE + 1
    integer, parameter :: HEAD = COUPLED_SHARES + MOST_MASSIVE

contains

    pure logical function has_background(packed)
        real(dp), allocatable, intent(in) :: packed(:)

        has_background = allocated(packed)
        if (has_background) has_background = size(packed) > HEAD
    end function has_background

    ! The last of `count` rows at or before ln_a, short of the very last.
    pure integer function row_at(times, count, ln_a) result(row)
        integer, intent(in) :: count
        real(dp), intent(in) :: times(count), ln_a
        integer :: after, middle

        row = 1
        after = count
        do while (after - row > 1)
            middle = (row + after)/2
            if (times(middle) <= ln_a) then
                row = middle
            else
                after = middle
            end if
        end do
    end function row_at

    ! Its density and pressure times a^4, less those of the heated neutrinos that CAMB holds in its place. The
    ! unit is one species of N_eff. The pressure follows from the density's slope, so energy is conserved.
    pure subroutine excess_background(packed, a, energy, pressure)
        real(dp), intent(in) :: packed(*), a
        real(dp), intent(out) :: energy, pressure
        real(dp) :: ln_a, width, t, rise, before, after
        integer :: rows, row

        rows = nint(packed(BACKGROUND_ROWS))
        associate (times => packed(HEAD + 1:HEAD + rows), values => packed(HEAD + rows + 1:HEAD + 2*rows), &
                   slopes => packed(HEAD + 2*rows + 1:HEAD + 3*rows))
            ln_a = min(max(log(max(a, tiny(a))), times(1)), times(rows))
            row = row_at(times, rows, ln_a)
            width = times(row + 1) - times(row)
            t = (ln_a - times(row))/width
            rise = (values(row + 1) - values(row))/width
            before = slopes(row) - rise
            after = slopes(row + 1) - rise
            energy = values(row) + width*t*(rise + (1 - t)*((1 - t)*before - t*after))
            pressure = (energy - rise - (1 - t)*(1 - 3*t)*before + t*(2 - 3*t)*after)/3
        end associate
    end subroutine excess_background

    pure real(dp) function excess_energy(packed, a) result(energy)
        real(dp), allocatable, intent(in) :: packed(:)
        real(dp), intent(in) :: a
        real(dp) :: pressure

        energy = 0
        if (has_background(packed)) call excess_background(packed, a, energy, pressure)
    end function excess_energy

    ! The massive neutrinos' density today is a parameter, so they become faster.
    pure subroutine heat_neutrinos(packed, massless, massive)
        real(dp), intent(in) :: packed(*)
        real(dp), intent(inout) :: massless, massive(:)

        massless = massless*packed(HEATINGS)
        massive = massive*packed(HEATINGS + 1:HEATINGS + size(massive))
    end subroutine heat_neutrinos

    pure real(dp) function heated_n_eff(packed)
        real(dp), intent(in) :: packed(*)

        heated_n_eff = packed(LATE_N_EFF)
    end function heated_n_eff

    ! The coupled share of the heated neutrinos' density: the massless ones', and each massive species'.
    pure function heated_shares(packed) result(shares)
        real(dp), intent(in) :: packed(*)
        real(dp) :: shares(0:MOST_MASSIVE)

        shares = packed(COUPLED_SHARES:HEAD)
    end function heated_shares

    ! Shares the excess out among the densities that CAMB reports, in which `unit` is one species of N_eff.
    pure subroutine add_to_neutrinos(packed, a, unit, massless_n_eff, massless, massive)
        real(dp), intent(in) :: packed(*), a, unit, massless_n_eff
        real(dp), intent(inout) :: massless, massive
        real(dp) :: energy, pressure, shares(0:MOST_MASSIVE), share

        call excess_background(packed, a, energy, pressure)
        shares = heated_shares(packed)
        share = shares(0)*massless_n_eff/heated_n_eff(packed)
        massless = massless + unit*energy*share
        if (massive > 0) massive = massive + unit*energy*(1 - share)
    end subroutine add_to_neutrinos

end module nukernel_background
