! Collisions between the three mass states, dF_l^a/dtau = ... - r sum_b alpha_l^ab F_l^b. Part of nukernel (MIT
! licence). It knows none of CAMB's types.
!
! A part is as much of one mass state as one of CAMB's species holds. That species' own hierarchy keeps the mean
! over its parts, and an extra one keeps each part's difference from that mean. One part needs none, unless a
! share of the species streams freely.
!
! The matrix acts on each part's mean over the momenta. Its eigenvectors are fixed, so each gets the cap of
! nukernel_rates.f90 for its own rate. What differs between the momenta relaxes at the rate `within` the part.
module nukernel_states
    use, intrinsic :: iso_fortran_env, only: dp => real64
    use nukernel_collisions, only: CollisionOperator
    use nukernel_rates, only: RateCap, slowing_of
    use nukernel_reader, only: TableReader
    implicit none
    private
    public :: StateCoupling, read_coupling, Hosting, Hierarchy, collide_states, fastest_capped

    integer, parameter :: LAST_COUPLED = 7 ! beyond it, the states exchange under a per cent of what they lose
    integer, parameter :: MOST_PARTS = 12 ! three states in four species

    type StateCoupling
        integer :: parts = 0
        real(dp), allocatable :: eigenvalue(:, :)                     ! (l, mode)
        real(dp), allocatable :: to_mode(:, :, :), from_mode(:, :, :) ! (l, part, mode)
        real(dp), allocatable :: within(:, :)                         ! (l, part); the last l serves every higher one
    end type StateCoupling

    ! How CAMB's species hold the neutrinos. Species 0 is the massless one.
    type Hosting
        real(dp), allocatable :: free(:)         ! the share of each species that streams freely
        integer, allocatable :: differences(:)   ! how many extra hierarchies each of its own has
        integer, allocatable :: host(:), slot(:) ! each part's species, and which difference it has, or 0
        real(dp), allocatable :: share(:)        ! each part's, of its species
    end type Hosting

    ! Where a species is in one Fourier mode's variables. `last` is -1 if it has no collisions now.
    type Hierarchy
        integer :: start, last, bins, extra_start, extras
        real(dp) :: mass ! a m / T_nu0
    end type Hierarchy

contains

    subroutine read_coupling(reader, parts, coupling)
        type(TableReader), intent(inout) :: reader
        integer, intent(in) :: parts
        type(StateCoupling), intent(out) :: coupling

        coupling%parts = parts
        allocate (coupling%eigenvalue(0:LAST_COUPLED, parts), coupling%within(0:LAST_COUPLED + 1, parts))
        allocate (coupling%to_mode(0:LAST_COUPLED, parts, parts), coupling%from_mode(0:LAST_COUPLED, parts, parts))
        call reader%fill(size(coupling%eigenvalue), coupling%eigenvalue)
        call reader%fill(size(coupling%within), coupling%within)
        call reader%fill(size(coupling%to_mode), coupling%to_mode)
        call reader%fill(size(coupling%from_mode), coupling%from_mode)
    end subroutine read_coupling

    pure real(dp) function fastest_capped(coupling, cap, rate)
        type(StateCoupling), intent(in) :: coupling
        type(RateCap), intent(in) :: cap
        real(dp), intent(in) :: rate

        fastest_capped = rate*max(maxval(coupling%eigenvalue*slowing_of(cap, rate*coupling%eigenvalue)), &
                                  maxval(coupling%within*slowing_of(cap, rate*coupling%within)))
    end function fastest_capped

    ! One part's multipoles in each bin, from the variables or from their derivatives.
    pure subroutine gather(hosted, part, own, length, y, values)
        type(Hosting), intent(in) :: hosted
        integer, intent(in) :: part, length
        type(Hierarchy), intent(in) :: own
        real(dp), intent(in) :: y(*)
        real(dp), intent(out) :: values(length)
        integer :: other, at

        if (hosted%slot(part) > 0) then
            at = own%extra_start + (hosted%slot(part) - 1)*length
            values = y(own%start:own%start + length - 1) + y(at:at + length - 1)
            return
        end if
        values = y(own%start:own%start + length - 1)
        do other = 1, size(hosted%host)
            if (hosted%host(other) /= hosted%host(part) .or. other == part) cycle
            at = own%extra_start + (hosted%slot(other) - 1)*length
            values = values - hosted%share(other)/hosted%share(part)*y(at:at + length - 1)
        end do
    end subroutine gather

    ! Takes one part's loss from the mean of its species, and from the differences.
    pure subroutine scatter(hosted, part, own, length, loss, dy)
        type(Hosting), intent(in) :: hosted
        integer, intent(in) :: part, length
        type(Hierarchy), intent(in) :: own
        real(dp), intent(in) :: loss(length)
        real(dp), intent(inout) :: dy(*)
        integer :: slot, at

        dy(own%start:own%start + length - 1) = dy(own%start:own%start + length - 1) - hosted%share(part)*loss
        do slot = 1, hosted%differences(hosted%host(part))
            at = own%extra_start + (slot - 1)*length
            dy(at:at + length - 1) = dy(at:at + length - 1) &
                                     + (hosted%share(part) - merge(1, 0, slot == hosted%slot(part)))*loss
        end do
    end subroutine scatter

    ! The mean over the momenta. At l = 1 it is the bulk velocity, of which a slow bin holds 1/v.
    pure subroutine average(first, last, top, bins, weight, inertia, values, mean)
        integer, intent(in) :: first, last, top, bins
        real(dp), intent(in) :: weight(bins), inertia, values(first:last, bins)
        real(dp), intent(out) :: mean(0:LAST_COUPLED)
        integer :: bin

        mean = 0
        do bin = 1, bins
            mean(first:top) = mean(first:top) + weight(bin)*values(first:top, bin)
        end do
        mean = mean*(1/sum(weight))
        mean(1) = mean(1)*sum(weight)/inertia
    end subroutine average

    ! What each part's mean loses. It holds the share of the streaming that the cap takes away.
    pure subroutine exchange(coupling, cap, rate, state, slope, lost)
        type(StateCoupling), intent(in) :: coupling
        type(RateCap), intent(in) :: cap
        real(dp), intent(in) :: rate
        real(dp), dimension(0:LAST_COUPLED, coupling%parts), intent(in) :: state, slope
        real(dp), intent(out) :: lost(0:LAST_COUPLED, coupling%parts)
        real(dp), dimension(0:LAST_COUPLED) :: of_state, of_slope, of_mode
        integer :: mode, part

        lost = 0
        do mode = 1, coupling%parts
            of_state = rate*coupling%eigenvalue(:, mode)
            of_slope = slowing_of(cap, of_state)
            of_state = of_state*of_slope
            of_slope = 1 - of_slope
            of_mode = 0
            do part = 1, coupling%parts
                of_mode = of_mode + coupling%to_mode(:, part, mode)*(of_state*state(:, part) + of_slope*slope(:, part))
            end do
            do part = 1, coupling%parts
                lost(:, part) = lost(:, part) + coupling%from_mode(:, part, mode)*of_mode
            end do
        end do
    end subroutine exchange

    ! Replaces one part's multipoles by what they lose. Up to `top`, the part's mean loses `lost`.
    pure subroutine lose(within, cap, rate, first, last, top, bins, speed, inertia, mean, mean_slope, lost, values, slopes)
        real(dp), intent(in) :: within(0:LAST_COUPLED + 1), rate
        type(RateCap), intent(in) :: cap
        integer, intent(in) :: first, last, top, bins
        real(dp), intent(in) :: speed(bins), inertia, slopes(first:last, bins)
        real(dp), dimension(0:LAST_COUPLED), intent(in) :: mean, mean_slope, lost
        real(dp), intent(inout) :: values(first:last, bins)
        real(dp), dimension(2:LAST_COUPLED + 1) :: of_state, of_slope
        integer :: bin, low, lowest_needed

        low = min(last, LAST_COUPLED)
        lowest_needed = merge(max(top + 1, 2), 2, bins == 1) ! a single bin is its own mean
        of_state = 0
        of_slope = 0
        associate (rates => of_state(lowest_needed:), slowing => of_slope(lowest_needed:))
            rates = rate*within(lowest_needed:)
            slowing = slowing_of(cap, rates)
            rates = rates*slowing
            slowing = 1 - slowing
        end associate
        do bin = 1, bins
            values(2:low, bin) = lost(2:low) + of_state(2:low)*(values(2:low, bin) - mean(2:low)) &
                                 + of_slope(2:low)*(slopes(2:low, bin) - mean_slope(2:low))
            values(low + 1:, bin) = of_state(LAST_COUPLED + 1)*values(low + 1:, bin) &
                                    + of_slope(LAST_COUPLED + 1)*slopes(low + 1:, bin)
            ! These factors conserve the energy and the momentum of a massive state too.
            if (first == 0) values(0:1, bin) = lost(0:1)*[speed(bin), 1/(speed(bin)*inertia)]
        end do
    end subroutine lose

    ! Adds the collisions to derivatives that hold all the other terms. `binned` has the momenta of a massive
    ! species. If a species has gone over to an approximation, the others collide without it.
    pure subroutine collide_states(coupling, hosted, hierarchies, binned, first, cap, rate, y, dy)
        type(StateCoupling), intent(in) :: coupling
        type(Hosting), intent(in) :: hosted
        type(Hierarchy), intent(in) :: hierarchies(0:)
        type(CollisionOperator), intent(in) :: binned
        integer, intent(in) :: first
        type(RateCap), intent(in) :: cap
        real(dp), intent(in) :: rate, y(*)
        real(dp), intent(inout) :: dy(*)
        integer, parameter :: STATE = 1, SLOPE = 2, SPEED = 3
        real(dp), parameter :: ONE_BIN(1) = 1
        real(dp) :: means(0:LAST_COUPLED, MOST_PARTS, STATE:SLOPE), lost(0:LAST_COUPLED, MOST_PARTS), inertia(MOST_PARTS)
        real(dp), allocatable :: work(:, :, :)
        integer :: part, top, which, length(MOST_PARTS)

        top = LAST_COUPLED
        do part = 1, coupling%parts
            associate (own => hierarchies(hosted%host(part)))
                top = min(top, own%last)
                length(part) = own%bins*max(own%last - first + 1, 0)
            end associate
        end do
        allocate (work(maxval(length(:coupling%parts)), coupling%parts, STATE:SPEED))
        do part = 1, coupling%parts
            associate (own => hierarchies(hosted%host(part)))
                if (own%last < 2) then
                    means(:, part, :) = 0
                    cycle
                end if
                call gather(hosted, part, own, length(part), y, work(1, part, STATE))
                call gather(hosted, part, own, length(part), dy, work(1, part, SLOPE))
                work(1, part, SPEED) = 1
                inertia(part) = 1
                if (own%bins > 1) then
                    work(:own%bins, part, SPEED) = 1/sqrt(1 + (own%mass/binned%q)**2)
                    inertia(part) = sum(binned%weight/work(:own%bins, part, SPEED))
                end if
                do which = STATE, SLOPE
                    if (own%bins > 1) then
                        call average(first, own%last, top, own%bins, binned%weight, inertia(part), work(1, part, which), &
                                     means(0, part, which))
                    else
                        call average(first, own%last, top, 1, ONE_BIN, 1._dp, work(1, part, which), means(0, part, which))
                    end if
                end do
            end associate
        end do
        call exchange(coupling, cap, rate, means(0, 1, STATE), means(0, 1, SLOPE), lost)
        do part = 1, coupling%parts
            associate (own => hierarchies(hosted%host(part)))
                if (own%last < 2) cycle
                call lose(coupling%within(:, part), cap, rate, first, own%last, top, own%bins, work(1, part, SPEED), &
                          inertia(part), means(0, part, STATE), means(0, part, SLOPE), lost(0, part), &
                          work(1, part, STATE), work(1, part, SLOPE))
                call scatter(hosted, part, own, length(part), work(1, part, STATE), dy)
            end associate
        end do
    end subroutine collide_states

end module nukernel_states
