! A species with its own background and its own linear equations, which takes the place of some of the
! neutrinos. Part of nukernel (MIT licence). It knows no model and none of CAMB's types; tables.py explains
! the tables, and nukernel_species_hooks.f90 connects it to CAMB.
!
! Its collisions may be stiff, and it meets the rest of a mode only through gravity. So it takes steps of its
! own, just ahead of CAMB's solver: backward differences of fourth order, with the collisions implicit, and
! with streaming and gravity extrapolated. CAMB reads its stress-energy from the polynomial through those steps.
module nukernel_species
    use, intrinsic :: iso_fortran_env, only: dp => real64
    use nukernel_background, only: row_at
    use nukernel_reader, only: TableReader
    implicit none
    private
    public :: SpeciesTable, read_species, SpeciesMode, species_mode, start_species, step_length, follow_neutrinos
    public :: add_gravity, step_species, stress_energy, energy_multipoles

    integer, parameter, public :: ORDER = 4
    real(dp), parameter :: RADIANS_A_STEP = 0.15_dp, ROWS_A_STEP = 0.5_dp
    ! A quick mode takes many steps within this share of a row, and uses the matrices at its middle for all of them.
    real(dp), parameter :: HELD_ROWS = 0.2_dp, SAME_SPAN = 0.02_dp

    type SpeciesTable
        integer :: size = 0, last = 0      ! the functions of momentum, and the last multipole that collides
        real(dp), allocatable :: ln_a(:)
        real(dp), allocatable :: entries(:, :, :) ! (entry, l, row): mass, collisions, streaming, thermal, stress, damping
    end type SpeciesTable

    ! One Fourier mode. The moments of each multipole up to `last` come first. Beyond it only the energy
    ! streams on, up to `top`, and its damping grows with l as it did before.
    type SpeciesMode
        integer :: size, first, last, top, known, row
        logical :: is_unstable = .false.                ! a step met a matrix that was not positive
        real(dp) :: k, gain, loss                       ! the last multipole takes `gain` of the one below
        real(dp), allocatable :: from_below(:), from_above(:)
        real(dp) :: times(0:ORDER), sums(3, 0:ORDER)    ! newest first; the density, flux and stress
        real(dp) :: newton(3, 0:ORDER)                  ! their divided differences
        real(dp), allocatable :: moments(:, :), slopes(:, :) ! the last steps, in a ring
        real(dp), allocatable :: entries(:, :), coefficients(:, :) ! at the newest time
        real(dp), allocatable :: factors(:, :, :)       ! of each multipole's implicit matrix
        real(dp) :: held_until, held_span               ! the ln a up to which those serve, and for which span
    end type SpeciesMode

    type(SpeciesMode) :: species_mode ! each thread works on one Fourier mode at a time
    !$omp threadprivate(species_mode)

contains

    subroutine read_species(reader, table)
        type(TableReader), intent(inout) :: reader
        type(SpeciesTable), intent(out) :: table
        integer :: rows

        rows = reader%count()
        table%size = reader%count()
        table%last = reader%count()
        allocate (table%ln_a(rows), table%entries((3*table%size + 2)*table%size + 1, 0:table%last, rows))
        call reader%fill(rows, table%ln_a)
        call reader%fill(size(table%entries), table%entries)
    end subroutine read_species

    ! Multipole l gains from_below(l) of l - 1, and loses from_above(l) of l + 1. The last one of a hierarchy
    ! loses its number plus `loss`, over the distance.
    subroutine start_species(mode, table, k, first, from_below, from_above, gain, loss)
        type(SpeciesMode), intent(out) :: mode
        type(SpeciesTable), intent(in) :: table
        integer, intent(in) :: first
        real(dp), intent(in) :: k, from_below(0:), from_above(0:), gain, loss
        integer :: count

        mode%size = table%size
        mode%first = first
        mode%top = ubound(from_below, 1)
        mode%last = min(table%last, mode%top)
        mode%known = 0
        mode%row = 1
        mode%k = k
        mode%gain = gain
        mode%loss = loss
        mode%times = 0
        mode%sums = 0
        allocate (mode%from_below(0:mode%top), source=from_below)
        allocate (mode%from_above(0:mode%top), source=from_above)
        count = mode%size*(mode%last - first + 1) + mode%top - mode%last
        allocate (mode%moments(count, 0:ORDER - 1), mode%slopes(count, 0:ORDER - 1))
        allocate (mode%entries(size(table%entries, 1), first:mode%last), mode%coefficients(mode%size, first:mode%last))
        allocate (mode%factors(mode%size, mode%size, first:mode%last))
    end subroutine start_species

    pure real(dp) function step_length(mode, table, aH, boost)
        type(SpeciesMode), intent(in) :: mode
        type(SpeciesTable), intent(in) :: table
        real(dp), intent(in) :: aH, boost

        associate (spacing => table%ln_a(mode%row + 1) - table%ln_a(mode%row))
            step_length = 1/hypot(boost*mode%k/RADIANS_A_STEP, aH/(ROWS_A_STEP*spacing))
        end associate
    end function step_length

    ! The weights of the polynomial through values at these nodes.
    pure function lagrange(nodes, at) result(weights)
        real(dp), intent(in) :: nodes(ORDER), at
        real(dp) :: weights(ORDER), divisor
        integer :: i, j

        do i = 1, ORDER
            weights(i) = 1
            divisor = 1
            do j = 1, ORDER
                if (j == i) cycle
                weights(i) = weights(i)*(at - nodes(j))
                divisor = divisor*(nodes(i) - nodes(j))
            end do
            weights(i) = weights(i)/divisor
        end do
    end function lagrange

    pure subroutine combine(count, weights, first, second, third, fourth, total)
        integer, intent(in) :: count
        real(dp), intent(in) :: weights(ORDER), first(count), second(count), third(count), fourth(count)
        real(dp), intent(out) :: total(count)

        total = weights(1)*first + weights(2)*second + weights(3)*third + weights(4)*fourth
    end subroutine combine

    ! Forward substitution with the first `count` columns. Four at a time spare most of the loads and stores.
    pure subroutine eliminate(n, count, factors, c)
        integer, intent(in) :: n, count
        real(dp), intent(in) :: factors(n, count)
        real(dp), intent(inout) :: c(n)
        real(dp) :: c1, c2, c3, c4
        integer :: j

        do j = 1, count - 3, 4
            c1 = c(j)*factors(j, j)
            c2 = (c(j + 1) - c1*factors(j + 1, j))*factors(j + 1, j + 1)
            c3 = (c(j + 2) - c1*factors(j + 2, j) - c2*factors(j + 2, j + 1))*factors(j + 2, j + 2)
            c4 = (c(j + 3) - c1*factors(j + 3, j) - c2*factors(j + 3, j + 1) - c3*factors(j + 3, j + 2)) &
                 *factors(j + 3, j + 3)
            c(j:j + 3) = [c1, c2, c3, c4]
            c(j + 4:) = c(j + 4:) - (c1*factors(j + 4:, j) + c2*factors(j + 4:, j + 1)) &
                        - (c3*factors(j + 4:, j + 2) + c4*factors(j + 4:, j + 3))
        end do
        do j = count - mod(count, 4) + 1, count
            c1 = c(j)*factors(j, j)
            c(j) = c1
            c(j + 1:) = c(j + 1:) - c1*factors(j + 1:, j)
        end do
    end subroutine eliminate

    ! Factorises mass + span collisions + leak mass. What is like the first function leaks only if the hierarchy
    ! `ends`. The matrix is close to symmetric and positive, so needs no pivots.
    pure subroutine factorise(n, matrices, span, leak, ends, factors, is_positive)
        integer, intent(in) :: n
        real(dp), intent(in) :: matrices(n, n, 2), span, leak
        logical, intent(in) :: ends
        real(dp), intent(out) :: factors(n, n)
        logical, intent(out) :: is_positive
        integer :: j

        factors = (1 + leak)*matrices(:, :, 1) + span*matrices(:, :, 2)
        if (leak /= 0 .and. .not. ends) then
            do j = 1, n
                factors(:, j) = factors(:, j) - leak*matrices(1, j, 1)/matrices(1, 1, 1)*matrices(:, 1, 1)
            end do
        end if
        do j = 1, n
            call eliminate(n, j - 1, factors(:, :j - 1), factors(:, j))
            is_positive = factors(j, j) > 0
            if (.not. is_positive) return
            factors(j, j) = 1/factors(j, j)
        end do
    end subroutine factorise

    ! Takes the entries at this time, and factorises them for a step with these spans.
    pure subroutine take_matrices(mode, table, ln_a, span_in_ln_a, span_over_distance)
        type(SpeciesMode), intent(inout) :: mode
        type(SpeciesTable), intent(in) :: table
        real(dp), intent(in) :: ln_a, span_in_ln_a, span_over_distance
        real(dp) :: weights(ORDER), leak, later
        integer :: row, first, l, attempt
        logical :: is_positive

        row = row_at(table%ln_a, size(table%ln_a), ln_a)
        first = min(max(row - 1, 1), size(table%ln_a) - ORDER + 1)
        weights = lagrange(table%ln_a(first:first + ORDER - 1), ln_a)
        later = min(max((ln_a - table%ln_a(row))/(table%ln_a(row + 1) - table%ln_a(row)), 0._dp), 1._dp)
        do l = mode%first, mode%last
            leak = merge((l + mode%loss)*span_over_distance, 0._dp, l == mode%last)
            call combine(size(mode%entries, 1), weights, table%entries(1, l, first), table%entries(1, l, first + 1), &
                         table%entries(1, l, first + 2), table%entries(1, l, first + 3), mode%entries(1, l))
            do attempt = 1, 2
                call factorise(mode%size, mode%entries(1, l), span_in_ln_a, leak, mode%top == mode%last, &
                               mode%factors(1, 1, l), is_positive)
                if (is_positive) exit
                ! Where the last mediators vanish, a cubic can overshoot. A straight line keeps a matrix positive.
                mode%entries(:, l) = (1 - later)*table%entries(:, l, row) + later*table%entries(:, l, row + 1)
            end do
            if (.not. is_positive) mode%is_unstable = .true.
        end do
        mode%row = row
        mode%held_until = ln_a
        mode%held_span = span_in_ln_a
    end subroutine take_matrices

    pure subroutine add_product(n, matrix, factor, c, total)
        integer, intent(in) :: n
        real(dp), intent(in) :: matrix(n, n), factor, c(n)
        real(dp), intent(inout) :: total(n)
        real(dp) :: w(4)
        integer :: j

        do j = 1, n - 3, 4
            w = factor*c(j:j + 3)
            total = total + (w(1)*matrix(:, j) + w(2)*matrix(:, j + 1)) + (w(3)*matrix(:, j + 2) + w(4)*matrix(:, j + 3))
        end do
        do j = n - mod(n, 4) + 1, n
            total = total + factor*c(j)*matrix(:, j)
        end do
    end subroutine add_product

    ! Solves for the coefficients c, and gives the new moments.
    pure subroutine relax(n, mass, factors, moments, c)
        integer, intent(in) :: n
        real(dp), intent(in) :: mass(n, n), factors(n, n)
        real(dp), intent(inout) :: moments(n)
        real(dp), intent(out) :: c(n)
        integer :: j

        c = moments
        call eliminate(n, n, factors, c)
        do j = n, 2, -1
            c(:j - 1) = c(:j - 1) - c(j)*factors(:j - 1, j)
        end do
        moments = 0
        call add_product(n, mass, 1._dp, c, moments)
    end subroutine relax

    ! The slopes that streaming gives. At `last`, the part like the first function goes on into the tail, and the
    ! rest is closed as the end of a hierarchy is. Any other split would give waves that grow.
    pure subroutine stream(mode, n, entries, c, moments, tail, slopes, tail_slopes)
        type(SpeciesMode), intent(in) :: mode
        integer, intent(in) :: n
        real(dp), intent(in) :: entries((3*n + 2)*n + 1, mode%first:mode%last), c(n, mode%first:mode%last)
        real(dp), intent(in) :: moments(n, mode%first:mode%last), tail(mode%last + 1:mode%top)
        real(dp), intent(out) :: slopes(n, mode%first:mode%last), tail_slopes(mode%last + 1:mode%top)
        real(dp) :: below, gain, flux
        integer :: l, j, at

        slopes = 0
        do l = mode%first, mode%last - 1
            gain = merge(mode%gain, mode%from_below(l + 1), l + 1 == mode%last)
            call add_product(n, entries(2*n*n + 1, l), -mode%from_above(l), c(1, l + 1), slopes(1, l))
            do j = 1, n
                at = (2*n + j - 1)*n
                slopes(j, l + 1) = gain*sum(entries(at + 1:at + n, l)*c(:, l))
            end do
        end do
        if (mode%top == mode%last) return
        l = mode%last
        flux = (1 - mode%from_below(l)/mode%gain)*slopes(1, l) + mode%from_above(l)*tail(l + 1)
        slopes(:, l) = slopes(:, l) - flux/entries(1, l)*entries(:n, l)
        below = moments(1, l)
        do l = mode%last + 1, mode%top - 1
            tail_slopes(l) = mode%from_below(l)*below - mode%from_above(l)*tail(l + 1)
            below = tail(l)
        end do
        tail_slopes(mode%top) = mode%gain*below
    end subroutine stream

    ! The damping goes on as the fourth power of a line in l, which holds for decays in flight and at rest.
    pure subroutine damp_tail(mode, span, tail)
        type(SpeciesMode), intent(in) :: mode
        real(dp), intent(in) :: span
        real(dp), intent(inout) :: tail(:)
        real(dp) :: rates(2), growth
        integer :: i

        rates = mode%entries(size(mode%entries, 1), mode%last - 1:mode%last)
        if (any(rates <= 0)) return
        growth = min(max(1 - sqrt(sqrt(rates(1)/rates(2))), 0._dp), 1._dp/mode%last)
        do i = 1, size(tail)
            tail(i) = tail(i)/(1 + span*rates(2)*(1 + growth*i)**4)
        end do
    end subroutine damp_tail

    ! Makes these moments, less the implicit terms, the state at the new time `tau`.
    pure subroutine finish_step(mode, moments, tau, span_in_ln_a, span_over_distance)
        type(SpeciesMode), intent(inout) :: mode
        real(dp), intent(inout) :: moments(size(mode%moments, 1))
        real(dp), intent(in) :: tau, span_in_ln_a, span_over_distance
        real(dp) :: slopes(size(moments))
        integer :: n, l, i, slot, tail

        n = mode%size
        tail = n*(mode%last - mode%first + 1) + 1
        if (mode%top > mode%last) then
            moments(size(moments)) = moments(size(moments))/(1 + (mode%top + mode%loss)*span_over_distance)
            call damp_tail(mode, span_in_ln_a, moments(tail:))
        end if
        do l = mode%first, mode%last
            call relax(n, mode%entries(1, l), mode%factors(1, 1, l), moments(1 + n*(l - mode%first)), mode%coefficients(1, l))
        end do
        mode%known = mode%known + 1
        slot = mod(mode%known, ORDER)
        mode%moments(:, slot) = moments
        call stream(mode, n, mode%entries, mode%coefficients, moments(:tail - 1), moments(tail:), slopes(:tail - 1), &
                    slopes(tail:))
        mode%slopes(:, slot) = slopes

        mode%times = [tau, mode%times(:ORDER - 1)]
        mode%sums(:, 1:) = mode%sums(:, :ORDER - 1)
        if (mode%first == 0) mode%sums(:2, 0) = moments([1, n + 1])
        mode%sums(3, 0) = sum(mode%entries((3*n + 1)*n + 1:(3*n + 2)*n, 2)*mode%coefficients(:, 2))
        if (mode%known <= ORDER) return
        mode%newton = mode%sums
        do l = 1, ORDER
            do i = ORDER, l, -1
                mode%newton(:, i) = (mode%newton(:, i) - mode%newton(:, i - 1))/(mode%times(i) - mode%times(i - l))
            end do
        end do
    end subroutine finish_step

    ! The moments of a perturbed temperature at this multipole.
    pure function thermal(mode, l)
        type(SpeciesMode), intent(in) :: mode
        integer, intent(in) :: l
        real(dp) :: thermal(mode%size)

        thermal = mode%entries(3*mode%size**2 + 1:(3*mode%size + 1)*mode%size, l)
    end function thermal

    ! Takes the state of free neutrinos with these multipoles. The first steps need ORDER such states behind them.
    pure subroutine follow_neutrinos(mode, table, tau, ln_a, multipoles)
        type(SpeciesMode), intent(inout) :: mode
        type(SpeciesTable), intent(in) :: table
        real(dp), intent(in) :: tau, ln_a, multipoles(mode%first:mode%top)
        real(dp) :: moments(size(mode%moments, 1)), last(mode%size)
        integer :: l

        call take_matrices(mode, table, ln_a, 0._dp, 0._dp)
        last = thermal(mode, mode%last)
        moments = [(thermal(mode, l)*multipoles(l), l=mode%first, mode%last), last(1)*multipoles(mode%last + 1:)]
        call finish_step(mode, moments, tau, 0._dp, 0._dp)
    end subroutine follow_neutrinos

    ! Adds to the newest slopes what gravity adds to those of free neutrinos' density and shear.
    pure subroutine add_gravity(mode, density, shear)
        type(SpeciesMode), intent(inout) :: mode
        real(dp), intent(in) :: density, shear

        associate (n => mode%size, slopes => mode%slopes(:, mod(mode%known, ORDER)), start => mode%size*(2 - mode%first))
            if (mode%first == 0) slopes(:n) = slopes(:n) + density*thermal(mode, 0)
            slopes(start + 1:start + n) = slopes(start + 1:start + n) + shear*thermal(mode, 2)
        end associate
    end subroutine add_gravity

    pure subroutine step_species(mode, table, tau, ln_a, aH, inverse_distance)
        type(SpeciesMode), intent(inout) :: mode
        type(SpeciesTable), intent(in) :: table
        real(dp), intent(in) :: tau, ln_a, aH, inverse_distance
        real(dp) :: moments(size(mode%moments, 1)), guess(ORDER), ages(ORDER), span, half
        integer :: i, slot

        guess = lagrange(mode%times(:ORDER - 1), tau)
        ages = tau - mode%times(:ORDER - 1)
        span = 1/sum(1/ages)
        moments = 0
        do i = 1, ORDER
            slot = mod(mode%known + 1 - i, ORDER)
            moments = moments + span*guess(i)*(mode%moments(:, slot)*(1/ages(i)) + mode%slopes(:, slot))
        end do
        if (ln_a > mode%held_until .or. abs(span*aH - mode%held_span) > SAME_SPAN*span*aH) then
            ! From this step to the middle of those that will share its matrices
            half = ages(1)*aH*aint(HELD_ROWS*(table%ln_a(mode%row + 1) - table%ln_a(mode%row))/(ages(1)*aH))/2
            call take_matrices(mode, table, ln_a + half, (1 - half)*span*aH, (1 - half)*span*inverse_distance)
            mode%held_until = ln_a + 2*half + ages(1)*aH/2
        end if
        call finish_step(mode, moments, tau, span*aH, span*inverse_distance)
    end subroutine step_species

    ! The density, flux and stress within the newest step, and their slopes.
    pure subroutine stress_energy(mode, tau, sums, slopes)
        type(SpeciesMode), intent(in) :: mode
        real(dp), intent(in) :: tau
        real(dp), intent(out) :: sums(3), slopes(3)
        integer :: i

        sums = mode%newton(:, ORDER)
        slopes = 0
        do i = ORDER - 1, 0, -1
            slopes = slopes*(tau - mode%times(i)) + sums
            sums = sums*(tau - mode%times(i)) + mode%newton(:, i)
        end do
    end subroutine stress_energy

    ! At the newest time.
    pure function energy_multipoles(mode) result(multipoles)
        type(SpeciesMode), intent(in) :: mode
        real(dp) :: multipoles(mode%first:mode%top)

        associate (moments => mode%moments(:, mod(mode%known, ORDER)), tail => mode%size*(mode%last - mode%first + 1))
            multipoles = [moments(1:tail:mode%size), moments(tail + 1:)]
        end associate
        multipoles(2) = mode%sums(3, 0)
    end function energy_multipoles

end module nukernel_species
