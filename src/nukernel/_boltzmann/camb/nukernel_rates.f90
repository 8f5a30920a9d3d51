! Damping rates as a function of a and l, from a table. Part of nukernel (MIT licence). It knows no model
! and none of CAMB's types.
!
! The solver is explicit, so each multipole's rate r is capped. The cap slows its whole approach to equilibrium,
!   F' = s (S - r F)  for the streaming terms S,
! which leaves the equilibrium, and so the viscosity, exact. F then lags by 1/(s r) where it should by 1/r.
module nukernel_rates
    use, intrinsic :: iso_fortran_env, only: dp => real64
    use nukernel_background, only: row_at
    implicit none
    private
    public :: RateTable, rate_table, rates_at, capped_rates, room_to_corner, RateCap, rate_cap, slowing_of

    ! Tight coupling. The lag is a share of the viscous stress, so where that stress is small the cap's term in k
    ! can fall to TIGHT_CAP of itself: beyond r = TIGHT_RATE k, and for sound waves beyond k = DEEP_INSIDE aH,
    ! whose phase no spectrum feels.
    real(dp), parameter :: TIGHT_CAP = 0.12_dp, TIGHT_RATE = 300, DEEP_INSIDE = 200
    real(dp), parameter :: UNCAPPED = 1e-3_dp ! a rate below this share of the cap stays as it is

    type RateTable
        real(dp), allocatable :: ln_a(:)      ! the rows reach beyond every time of a run
        real(dp), allocatable :: rate(:, :)   ! (l, row) from l = 2; the last column serves every higher l
        real(dp), allocatable :: slope(:, :)  ! of ln r against ln a, up to the next row
        real(dp), allocatable :: factor(:)    ! multiplies the rate of each l
        real(dp), allocatable :: steepness(:) ! how much quicker than a^-4 the rates change after a row
        real(dp), allocatable :: last_corner(:), next_corner(:) ! ln a where they leave a power law
        integer :: last_distinct ! every higher l has a rate within a tenth of this one's
        logical :: rises
    end type RateTable

    ! The cap on a rate r is floor + span/(1 + (r/tight)^2).
    type RateCap
        real(dp) :: floor, span, inverse_tight
    end type RateCap

contains

    function rate_table(ln_a, last_corner, next_corner, rate, factor) result(table)
        real(dp), intent(in) :: ln_a(:), last_corner(:), next_corner(:), rate(2:, :), factor(2:)
        type(RateTable) :: table
        real(dp), parameter :: STEEPEST = 1e5_dp
        integer :: row, rows

        rows = size(ln_a)
        allocate (table%ln_a, source=ln_a)
        allocate (table%last_corner, source=last_corner)
        allocate (table%next_corner, source=next_corner)
        allocate (table%rate(2:ubound(rate, 1), rows), source=rate)
        allocate (table%factor(2:ubound(factor, 1)), source=factor)
        allocate (table%slope(2:ubound(rate, 1), rows - 1), table%steepness(rows - 1))
        table%slope = 0
        do row = 1, rows - 1
            where (rate(:, row) > 0 .and. rate(:, row + 1) > 0) table%slope(:, row) = &
                (log(rate(:, row + 1)) - log(rate(:, row)))/max(ln_a(row + 1) - ln_a(row), epsilon(1._dp))
            table%steepness(row) = min(max(1._dp, maxval(abs(table%slope(:, row)))/4), STEEPEST)
        end do
        table%last_distinct = ubound(rate, 1)
        do while (any(abs(factor(table%last_distinct:)/factor(table%last_distinct) - 1) > 0.1_dp))
            table%last_distinct = table%last_distinct + 1
        end do
        table%rises = any(rate(:, 2:) > rate(:, :rows - 1))
    end function rate_table

    ! A power law between two rows, or a line in ln a if either is zero. `agility` is the pace of the rates'
    ! change, in units of aH.
    pure subroutine rates_at(table, ln_a, last, rate, agility)
        type(RateTable), intent(in) :: table
        real(dp), intent(in) :: ln_a
        integer, intent(in) :: last
        real(dp), intent(out) :: rate(2:last), agility
        real(dp) :: offset, value
        integer :: row, l, columns

        row = row_at(table%ln_a, size(table%ln_a), ln_a)
        offset = ln_a - table%ln_a(row)
        columns = min(last, ubound(table%rate, 1))
        value = 0
        do l = 2, columns
            associate (before => table%rate(l, row), after => table%rate(l, row + 1))
                if (before > 0 .and. after > 0) then
                    value = before*exp(table%slope(l, row)*offset)
                else
                    value = before + (after - before)*offset/(table%ln_a(row + 1) - table%ln_a(row))
                end if
            end associate
            rate(l) = value*table%factor(l)
        end do
        rate(columns + 1:) = value*table%factor(columns + 1:last)
        agility = max(table%steepness(row), 0.5_dp/(ln_a - table%last_corner(row)))
    end subroutine rates_at

    pure type(RateCap) function rate_cap(cap, keep_phases, k, aH, agility)
        real(dp), intent(in) :: cap, k, aH, agility
        logical, intent(in) :: keep_phases

        rate_cap = RateCap(cap*(TIGHT_CAP*k + aH*agility), cap*k*(1 - TIGHT_CAP), 1/(TIGHT_RATE*(k + aH)))
        if (.not. keep_phases) rate_cap%span = rate_cap%span/(1 + (k/(DEEP_INSIDE*aH))**2)
    end function rate_cap

    elemental real(dp) function highest_rate(cap, rate)
        type(RateCap), intent(in) :: cap
        real(dp), intent(in) :: rate

        highest_rate = cap%floor + cap%span/(1 + (rate*cap%inverse_tight)**2)
    end function highest_rate

    ! The factor s for a rate that has a cap of its own.
    elemental real(dp) function slowing_of(cap, rate)
        type(RateCap), intent(in) :: cap
        real(dp), intent(in) :: rate

        slowing_of = 1
        if (rate > UNCAPPED*cap%floor) slowing_of = 1/sqrt(1 + (rate/highest_rate(cap, rate))**2)
    end function slowing_of

    ! Replaces each rate r by s r, and gives s. All share the cap of l = 2.
    pure subroutine slow_down(cap, last, rate, slowing)
        type(RateCap), intent(in) :: cap
        integer, intent(in) :: last
        real(dp), intent(inout) :: rate(2:last)
        real(dp), intent(out) :: slowing(2:last)

        slowing = 1
        if (all(rate < UNCAPPED*cap%floor)) return
        slowing = 1/sqrt(1 + (rate*(1/highest_rate(cap, rate(2))))**2)
        rate = rate*slowing
    end subroutine slow_down

    ! `rate` is the capped rate s r, and `slowing` is s. Multipoles 0 and 1 take those of l = 2.
    pure subroutine capped_rates(table, cap, keep_phases, ln_a, k, aH, last, rate, slowing)
        type(RateTable), intent(in) :: table
        real(dp), intent(in) :: cap, ln_a, k, aH
        logical, intent(in) :: keep_phases
        integer, intent(in) :: last
        real(dp), intent(out) :: rate(0:last), slowing(0:last)
        real(dp) :: agility
        integer :: distinct

        distinct = min(last, table%last_distinct)
        call rates_at(table, ln_a, distinct, rate(2:), agility)
        call slow_down(rate_cap(cap, keep_phases, k, aH, agility), distinct, rate(2:), slowing(2:))
        rate(distinct + 1:) = (rate(distinct)/table%factor(distinct))*table%factor(distinct + 1:last)
        slowing(distinct + 1:) = slowing(distinct)
        rate(:1) = rate(2)
        slowing(:1) = slowing(2)
    end subroutine capped_rates

    ! How far in ln a a step may go without passing a feature of the table unseen.
    pure real(dp) function room_to_corner(table, ln_a)
        type(RateTable), intent(in) :: table
        real(dp), intent(in) :: ln_a

        room_to_corner = table%next_corner(row_at(table%ln_a, size(table%ln_a), ln_a)) - ln_a
    end function room_to_corner

end module nukernel_rates
