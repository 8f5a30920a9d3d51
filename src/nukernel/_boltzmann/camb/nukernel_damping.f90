! Collisions that are a rate times fixed matrices, as one run has them. Part of nukernel (MIT licence). It knows
! no model and none of CAMB's types; tables.py explains what it reads.
module nukernel_damping
    use, intrinsic :: iso_fortran_env, only: dp => real64
    use nukernel_collisions, only: CollisionOperator, massless_operator
    use nukernel_rates, only: RateCap, RateTable, capped_rates, rate_cap, rate_table, rates_at
    use nukernel_reader, only: TableReader
    use nukernel_schedule, only: LAST_MULTIPOLE, ModeCollisions, keep_phases, typical_speed
    use nukernel_states, only: Hosting, StateCoupling, fastest_capped, read_coupling
    implicit none
    private
    public :: DampingTerm, read_damping, tensor_hosting, mode_rates, common_rate, stable_step

    integer, parameter, public :: OF_SCALARS = 1, OF_TENSORS = 2

    type DampingTerm
        type(RateTable) :: table
        real(dp) :: cap, stiffness                ! the latter bounds the eigenvalues of each M_l
        type(CollisionOperator) :: operators(0:1) ! for massless species, and for momentum bins
        type(StateCoupling) :: states             ! without parts if each species scatters only on itself
        type(Hosting) :: hosted(OF_SCALARS:OF_TENSORS)
        logical :: some_stream                    ! whether some neutrinos stream while the others collide
    end type DampingTerm

contains

    ! The rates are in this `unit`, and ln a is counted from `origin`.
    subroutine read_damping(reader, unit, origin, term)
        type(TableReader), intent(inout) :: reader
        real(dp), intent(in) :: unit, origin
        type(DampingTerm), intent(out) :: term
        integer, parameter :: ROW_HEAD = 3
        real(dp), allocatable :: rows(:, :), given(:, :, :), free(:), hosts(:), shares(:)
        integer :: sizes(6), i, l

        term%cap = reader%number()
        term%some_stream = reader%count() > 0
        do i = 1, size(sizes)
            sizes(i) = reader%count()
        end do
        associate (row_size => sizes(1), row_count => sizes(2), n => sizes(3), last => sizes(4) - 1, &
                   species => sizes(5), parts => sizes(6))
            allocate (rows(row_size, row_count), given(n, n, 0:last), free(species), hosts(parts), shares(parts))
            call reader%fill(size(rows), rows)
            call reader%fill(size(given), given)
            call reader%fill(species, free)
            call reader%fill(parts, hosts)
            call reader%fill(parts, shares)
            call read_coupling(reader, parts, term%states)
            rows(:ROW_HEAD, :) = rows(:ROW_HEAD, :) + origin
            term%table = rate_table(rows(1, :), rows(2, :), rows(3, :), unit*rows(ROW_HEAD + 1:, :), &
                                    [(given(1, 1, min(l, last)), l=2, LAST_MULTIPOLE)])
        end associate
        term%operators(0) = massless_operator(given, LAST_MULTIPOLE)
        term%stiffness = maxval(sum(abs(term%operators(0)%matrix), 2))
        term%hosted(OF_SCALARS) = hosting_of(free, nint(hosts), shares)
    end subroutine read_damping

    pure function hosting_of(free, host, share) result(hosted)
        real(dp), intent(in) :: free(0:), share(:)
        integer, intent(in) :: host(:)
        type(Hosting) :: hosted
        integer :: part

        allocate (hosted%free(0:ubound(free, 1)), source=free)
        allocate (hosted%differences(0:ubound(free, 1)), hosted%slot(size(host)), source=0)
        hosted%host = host
        hosted%share = share
        if (size(host) == 0) where (free > 0) hosted%differences = 1
        do part = 1, size(host)
            if (free(host(part)) == 0 .and. part == maxloc(share, 1, host == host(part))) cycle
            hosted%differences(host(part)) = hosted%differences(host(part)) + 1
            hosted%slot(part) = hosted%differences(host(part))
        end do
    end function hosting_of

    ! In tensor modes the massless hierarchy also stands for the species that are `light` at recombination.
    ! `weight` is each species' share of N_eff.
    pure function tensor_hosting(scalar, weight, light) result(hosted)
        type(Hosting), intent(in) :: scalar
        real(dp), intent(in) :: weight(0:)
        logical, intent(in) :: light(0:)
        type(Hosting) :: hosted
        real(dp), parameter :: ROUNDING = 1e-9_dp
        real(dp) :: free(0:ubound(weight, 1)), whole, streaming

        whole = sum(weight, light)
        streaming = sum(scalar%free*weight, light)
        free = merge(1._dp, scalar%free, light)
        free(0) = 0
        if (streaming > ROUNDING) free(0) = merge(streaming/whole, 1._dp, whole - streaming > ROUNDING)
        associate (moved => light(scalar%host))
            hosted = hosting_of(free, merge(0, scalar%host, moved), &
                                merge(scalar%share*weight(scalar%host)/max(whole, ROUNDING), scalar%share, moved))
        end associate
    end function tensor_hosting

    pure subroutine mode_rates(term, mode, a, k, aH, last, rate, slowing)
        type(DampingTerm), intent(in) :: term
        type(ModeCollisions), intent(in) :: mode
        real(dp), intent(in) :: a, k, aH
        integer, intent(in) :: last
        real(dp), intent(out) :: rate(0:last), slowing(0:last)

        call capped_rates(term%table, term%cap, keep_phases, log(a), k*typical_speed(a*mode%lightest), aH, last, rate, slowing)
    end subroutine mode_rates

    ! The rate that multiplies the matrices between the mass states, and its cap.
    pure subroutine common_rate(term, mode, a, k, aH, rate, cap)
        type(DampingTerm), intent(in) :: term
        type(ModeCollisions), intent(in) :: mode
        real(dp), intent(in) :: a, k, aH
        real(dp), intent(out) :: rate(2:2)
        type(RateCap), intent(out) :: cap
        real(dp) :: agility

        call rates_at(term%table, log(a), 2, rate, agility)
        cap = rate_cap(term%cap, keep_phases, k*typical_speed(a*mode%lightest), aH, agility)
    end subroutine common_rate

    ! The solver's error estimate alone would let the unstable multipoles grow to its absolute tolerance, which
    ! swamps them outside the horizon.
    pure real(dp) function stable_step(term, mode, a, k, aH)
        type(DampingTerm), intent(in) :: term
        type(ModeCollisions), intent(in) :: mode
        real(dp), intent(in) :: a, k, aH
        real(dp), parameter :: STEP_TIMES_RATE = 2.5_dp
        real(dp) :: rate(0:LAST_MULTIPOLE), slowing(0:LAST_MULTIPOLE), fastest
        type(RateCap) :: cap
        integer :: last

        if (term%states%parts > 0) then
            call common_rate(term, mode, a, k, aH, rate(2:2), cap)
            fastest = fastest_capped(term%states, cap, rate(2))
        else
            last = min(mode%longest, term%table%last_distinct)
            call mode_rates(term, mode, a, k, aH, last, rate, slowing)
            fastest = term%stiffness*maxval(rate(2:last))
        end if
        stable_step = STEP_TIMES_RATE/max(fastest, 1e-100_dp)
    end function stable_step

end module nukernel_damping
