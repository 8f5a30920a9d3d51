! The methods of a SpeciesSector, which connect nukernel_species.f90 to CAMB's variables. It is included in CAMB's
! module of equations. Part of nukernel (MIT licence).
!
! CAMB's own neutrinos stream freely, and have the density that they are left with in the end. These hooks add
! the species, less the massless neutrinos that it stands for. So CAMB's treatment of the masses stays. While the
! species streams freely too, it needs no variables. When it does so again, CAMB's hierarchies take its state over.

subroutine species_prepare(this, reader)
    use nukernel_rates, only: rate_table
    use nukernel_schedule, only: LAST_MULTIPOLE
    use nukernel_species, only: read_species
    class(SpeciesSector), intent(inout) :: this
    type(TableReader), intent(inout) :: reader
    real(dl), parameter :: BEYOND_ANY_RUN(2) = [-60, 5]
    real(dl), allocatable :: rates(:), ln_a(:)
    integer :: i, rows

    call read_species(reader, this%equations)
    rows = size(this%equations%ln_a)
    this%window = [(State%DeltaTime(0._dl, exp(min(this%equations%ln_a(i), 0._dl))), i=1, rows, rows - 1)]
    ! The schedule asks when the waves are gone, which the damping of the shear decides.
    ln_a = [BEYOND_ANY_RUN(1), this%equations%ln_a, BEYOND_ANY_RUN(2)]
    rates = this%equations%entries(size(this%equations%entries, 1), 2, :)
    rates = rates/[(exp(ln_a(i))*dtauda(State, exp(ln_a(i))), i=2, rows + 1)]
    this%history = nukernel_history(rate_table(ln_a, ln_a - 1, ln_a + 1, reshape([0._dl, rates, 0._dl], [1, rows + 2]), &
                                               [(1._dl, i=2, LAST_MULTIPOLE)]))
end subroutine species_prepare

subroutine species_schedule(this, EV)
    use nukernel_schedule
    class(SpeciesSector), intent(in) :: this
    type(EvolutionVars) :: EV
    real(dl), parameter :: EARLY_SWITCH = 1.03_dl ! CAMB takes a switch up to 1 % early
    real(dl) :: boost, until

    if (this%window(1) > State%tau0) return
    boost = CP%Accuracy%AccuracyBoost*CP%Accuracy%TimeSwitchBoost
    until = min(this%window(2), State%tau0)
    if (.not. keep_phases) until = min(until, end_of_waves(this%history, EV%q, WAVES_GONE*boost), &
                                       boost*max(WAVES_UNFELT/EV%q, State%taurend), &
                                       CP%Accuracy%AccuracyBoost*WAVES_TOO_QUICK/EV%q)
    if (until <= this%window(1)) return
    EV%collisions%species_until = until
    EV%collisions%fluid_from = EARLY_SWITCH*until
    EV%collisions%late_from = EARLY_SWITCH*until
    EV%collisions%four_moments_from = EARLY_SWITCH*until
    ! CAMB's expansion in the mass is about the massless species, which may take over another share.
    if (CP%Num_Nu_massive > 0) EV%nq(1:CP%Nu_mass_eigenstates) = State%NuPerturbations%nqmax
end subroutine species_schedule

! Its hierarchy has the length and the closure of CAMB's massless one, so that the two agree without collisions.
subroutine species_start(this, EV, tensor)
    use nukernel_species
    class(SpeciesSector), intent(in) :: this
    type(EvolutionVars) :: EV
    logical, intent(in) :: tensor

    EV%collisions%species_runs = .false.
    EV%collisions%species_next = huge(1._dl)
    if (EV%collisions%species_until == 0 .or. (tensor .and. .not. DoTensorNeutrinos)) return
    EV%collisions%species_next = this%window(1)
    associate (k => EV%k_buf)
        if (tensor) then
            associate (top => EV%lmaxnrt)
                call start_species(species_mode, this%equations, k, 2, [0._dl, EV%denlkt(1, :top)], &
                    [0._dl, EV%denlkt(2, :top)], &
                                   k*top/max(top - 2, 1), 3._dl)
            end associate
        else if (EV%lmaxnr == 2) then ! a closed universe's lowest mode has no more
            call start_species(species_mode, this%equations, k, 0, [0._dl, EV%denlk(:2)], &
                [k, EV%denlk2(:2)], EV%denlk(2), -2._dl)
        else
            call start_species(species_mode, this%equations, k, 0, [0._dl, EV%denlk(:EV%lmaxnr)], &
                [k, EV%denlk2(:EV%lmaxnr)], k, 1._dl)
        end if
    end associate
end subroutine species_start

! CAMB's solver stops wherever the species must take its next step.
subroutine species_advance(this, EV, n, derivatives, tau, y, until, tolerance, status, settings, length, work)
    class(SpeciesSector), intent(in) :: this
    type(EvolutionVars) :: EV
    integer, intent(in) :: n, length
    external :: derivatives
    real(dl) :: tau, y(*), until, tolerance, work(length, *)
    integer :: status
    type(RungeKuttaDP45Settings) :: settings
    integer, parameter :: GOING_ON = 3
    real(dl) :: next, step

    do
        if (tau >= EV%collisions%species_next) call species_turn(this%equations, EV, tau, y, settings)
        next = min(until, EV%collisions%species_next)
        step = merge(settings%current_step_size, 0._dl, status == GOING_ON)
        call RungeKuttaDP45(EV, n, derivatives, tau, y, next, tolerance, status, settings, length, work)
        if (status /= GOING_ON .or. next == until) return
        ! A step that was cut short to end here says nothing of the next one's length.
        if (settings%successive_failures == 0) settings%current_step_size = max(settings%current_step_size, step/2)
    end do
end subroutine species_advance

subroutine species_turn(equations, EV, tau, y, settings)
    use nukernel_species
    type(SpeciesTable), intent(in) :: equations
    type(EvolutionVars) :: EV
    real(dl), intent(in) :: tau
    real(dl), intent(inout) :: y(*)
    type(RungeKuttaDP45Settings), intent(inout) :: settings
    real(dl) :: a, adot, opacity, next, inverse_distance

    associate (mode => species_mode, plan => EV%collisions)
        if (tau >= plan%species_until) then
            if (plan%species_runs) call species_hand_over(EV, tau, y)
            plan%species_runs = .false.
            plan%species_next = huge(tau)
            settings%first_derivative_valid = .false.
            return
        end if
        call EV%ThermoData%ExpansionValues(tau, a, adot, opacity)
        if (mode%known < ORDER) call follow_neutrinos(mode, equations, tau, log(a), &
            y(EV%r_ix + mode%first:EV%r_ix + mode%top))
        call add_gravity(mode, plan%gravity(1), plan%gravity(2))
        next = min(tau + step_length(mode, equations, adot/a, CP%Accuracy%AccuracyBoost), plan%species_until)
        plan%species_next = next
        if (mode%known < ORDER) return

        call EV%ThermoData%ExpansionValues(next, a, adot, opacity)
        inverse_distance = 1/(State%tanfunc(next/State%curvature_radius)*State%curvature_radius)
        call step_species(mode, equations, next, log(a), adot/a, inverse_distance)
        plan%species_runs = .true.
        if (mode%is_unstable) call GlobalError('nukernel: the equations of the mediator are unstable', error_evolution)
    end associate
end subroutine species_turn

! Each of CAMB's hierarchies moves to the species' state, by the share of it that is coupled.
subroutine species_hand_over(EV, tau, y)
    use nukernel_background
    use nukernel_species
    type(EvolutionVars) :: EV
    real(dl), intent(in) :: tau
    real(dl), intent(inout) :: y(*)
    real(dl) :: change(species_mode%first:species_mode%top), a, adot, opacity, energy, pressure, density, light
    real(dl) :: shares(0:MOST_MASSIVE), light_coupled
    integer :: i, bin, first, last, at, length
    logical :: tensor

    call EV%ThermoData%ExpansionValues(tau, a, adot, opacity)
    first = species_mode%first
    tensor = first == 2
    associate (packed => CP%nukernel_background, massless => y(EV%r_ix + first:EV%r_ix + species_mode%top))
        call excess_background(packed, a, energy, pressure)
        change = packed(EARLY_N_EFF)*energy_multipoles(species_mode)/(heated_n_eff(packed) + 0.75_dl*(energy + pressure)) &
                 - massless
        shares = heated_shares(packed)
        light = 0
        light_coupled = 0
        do i = 1, CP%Nu_mass_eigenstates
            if (tensor .and. .not. EV%EvolveTensorMassiveNu(i)) then
                light = light + State%grhormass(i) ! the massless hierarchy stands for it too
                light_coupled = light_coupled + shares(i)*State%grhormass(i)
                cycle
            end if
            length = merge(EV%lmaxnut, EV%lmaxnu_tau(i), tensor) - first + 1
            last = min(length + first - 1, species_mode%top)
            do bin = 1, EV%nq(i)
                at = EV%nu_ix(i) + (bin - 1)*length
                density = y(at + first)
                y(at + first:at + last) = y(at + first:at + last) + shares(i)*change(:last)
                ! A mass adds energy to the same perturbation, and the constraints need the density to be continuous.
                if (.not. tensor) y(at) = density + shares(i)*change(0) &
                    /hypot(1._dl, a*State%nu_masses(i)/State%NuPerturbations%nu_q(bin))
            end do
        end do
        if (light > 0) shares(0) = (shares(0)*State%grhornomass + light_coupled)/(State%grhornomass + light)
        massless = massless + shares(0)*change
    end associate
end subroutine species_hand_over

subroutine species_add_stress(this, EV, tau, a, free)
    use nukernel_background
    use nukernel_species
    class(SpeciesSector), intent(in) :: this
    type(EvolutionVars) :: EV
    real(dl), intent(in) :: tau, a, free(3)
    real(dl) :: sums(3), slopes(3)

    if (.not. EV%collisions%species_runs) then
        call free_add_stress(this, EV, tau, a, free)
        return
    end if
    associate (packed => CP%nukernel_background, plan => EV%collisions, unit => State%grhor/a**2)
        call stress_energy(species_mode, tau, sums, slopes)
        plan%weight_of_free = -unit*heated_n_eff(packed)
        plan%excess = unit*packed(EARLY_N_EFF)*sums + plan%weight_of_free*free
        plan%own_slopes = unit*packed(EARLY_N_EFF)*slopes
    end associate
end subroutine species_add_stress
