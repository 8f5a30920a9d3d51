! The methods of a DampedSector, which connect nukernel_damping.f90 to CAMB's variables. It is included in CAMB's
! module of equations. Part of nukernel (MIT licence).
!
! Species 0 is the massless one, and the others are the mass eigenstates. A hierarchy runs from l = 0 for
! scalar modes, and from l = 2 for tensor modes. Both are in true multipoles, so both take the same M_l.

subroutine damped_prepare(this, reader)
    use nukernel_collisions, only: binned_operator
    use nukernel_damping
    class(DampedSector), intent(inout) :: this
    type(TableReader), intent(inout) :: reader
    real(dl) :: unit, hubble_at, origin
    integer :: massive

    unit = CP%TCMB**reader%number()
    hubble_at = reader%number()
    if (hubble_at > 0) unit = unit/(hubble_at**2*dtauda(State, hubble_at))
    origin = reader%number()*log(CP%TCMB)
    call read_damping(reader, unit, origin, this%term)
    associate (term => this%term, bins => State%NuPerturbations)
        term%cap = term%cap*CP%Accuracy%AccuracyBoost
        massive = ubound(term%hosted(OF_SCALARS)%free, 1)
        if (massive > 0 .and. bins%nqmax < term%operators(0)%width) then
            call nukernel_refuse('the basis is larger than the momentum grid')
        else if (massive > 0) then
            term%operators(1) = binned_operator(term%operators(0), bins%nu_q, bins%nu_int_kernel)
        end if
        term%hosted(OF_TENSORS) = tensor_hosting(term%hosted(OF_SCALARS), &
            [State%grhornomass, State%grhormass(1:massive)]/State%grhor, &
            [.true., nu_tau_nonrelativistic(1:massive) >= 0.8*State%tau_maxvis*CP%Accuracy%AccuracyBoost])
        this%history = nukernel_history(term%table)
        if (term%states%parts > 0) then
            this%history%shear = this%history%shear*maxval(term%states%eigenvalue(2, :))
            this%history%slowest = this%history%slowest*minval(term%states%eigenvalue(2:, :))
            this%history%fastest = this%history%fastest*maxval(term%states%eigenvalue)
        end if
    end associate
end subroutine damped_prepare

subroutine damped_schedule(this, EV)
    use nukernel_schedule
    class(DampedSector), intent(in) :: this
    type(EvolutionVars) :: EV
    real(dl) :: boost, heaviest, mixed

    EV%collisions%active = .true.
    boost = CP%Accuracy%AccuracyBoost*CP%Accuracy%TimeSwitchBoost
    heaviest = 0
    if (CP%Num_Nu_massive > 0) then
        heaviest = maxval(State%nu_masses(1:CP%Nu_mass_eigenstates))
        ! CAMB's expansion in the mass is about the massless species, which may collide differently.
        EV%nq(1:CP%Nu_mass_eigenstates) = State%NuPerturbations%nqmax
    end if

    associate (mode => EV%collisions, k => EV%q, history => this%history)
        mode%fluid_from = time_at(end_of_collisions(history, STREAMING_RATE*k/boost, 0._dl))
        mode%late_from = mode%fluid_from
        mode%four_moments_from = time_at(end_of_collisions(history, STREAMING_RATE*k/boost, heaviest))
        mode%negligible_from = time_at(end_of_collisions(history, NEGLIGIBLE_RATE*k/boost, heaviest))
        if (.not. keep_phases) then
            mixed = end_of_waves(history, k, WAVES_GONE*boost)
            ! A free share keeps its waves, which the fluid approximation bends while they still matter.
            if (this%term%some_stream) mixed = max(mixed, boost*State%taurend)
            mode%fluid_from = min(mode%fluid_from, mixed)
            mode%late_from = min(mode%fluid_from, boost*max(WAVES_UNFELT/k, State%taurend))
        end if
        if (.not. this%term%some_stream) mode%tight_until = min(State%tau0, &
            end_of_tight_coupling(history, k, SHORT_RATE*this%term%operators(0)%width*CP%Accuracy%AccuracyBoost))
    end associate

contains

    real(dl) function time_at(a)
        real(dl), intent(in) :: a

        time_at = merge(State%tau0 + 1, 0._dl, a >= 1)
        if (a > 0 .and. a < 1) time_at = State%DeltaTime(0._dl, a, 1e-3_dl)
    end function time_at

end subroutine damped_schedule

! Where each species is now. The extra hierarchies follow CAMB's own variables, and end before `after`.
subroutine damped_layout(term, EV, tensor, a, hierarchies, after)
    use nukernel_collisions, only: extra_hierarchies
    use nukernel_damping
    use nukernel_states, only: Hierarchy
    type(DampingTerm), intent(in) :: term
    type(EvolutionVars) :: EV
    logical, intent(in) :: tensor
    real(dl), intent(in) :: a
    type(Hierarchy), intent(out) :: hierarchies(0:max_nu)
    integer, intent(out) :: after
    integer :: species

    after = EV%collisions%own_equations + 1
    associate (hosted => term%hosted(merge(OF_TENSORS, OF_SCALARS, tensor)), first => merge(2, 0, tensor))
        hierarchies(0) = Hierarchy(start=EV%r_ix + first, last=-1, bins=1, extra_start=0, extras=0, mass=0)
        if (tensor) then
            if (DoTensorNeutrinos) hierarchies(0)%last = EV%lmaxnrt
        else if (.not. (EV%high_ktau_neutrino_approx .or. EV%no_nu_multpoles)) then
            hierarchies(0)%last = EV%lmaxnr
        end if
        do species = 1, ubound(hosted%free, 1)
            hierarchies(species) = Hierarchy(start=EV%nu_ix(species) + first, last=-1, bins=term%operators(1)%width, &
                                             extra_start=0, extras=0, mass=a*State%nu_masses(species))
            if (tensor) then
                if (DoTensorNeutrinos) hierarchies(species)%last = EV%lmaxnut
            else if (.not. EV%MassiveNuApprox(species)) then
                hierarchies(species)%last = EV%lmaxnu_tau(species)
            end if
        end do
        do species = 0, ubound(hosted%free, 1)
            associate (own => hierarchies(species))
                if (hosted%free(species) == 1) own%last = -1
                if (own%last >= 2) own%extras = extra_hierarchies(term%operators(min(species, 1)), hosted%differences(species))
                own%extra_start = after
                after = after + own%extras*(own%last - first + 1)
            end associate
        end do
    end associate
end subroutine damped_layout

subroutine damped_add_equations(this, EV, tensor, count, most)
    use nukernel_damping, only: OF_SCALARS
    use nukernel_states, only: Hierarchy
    class(DampedSector), intent(in) :: this
    type(EvolutionVars) :: EV
    logical, intent(in) :: tensor
    integer, intent(inout) :: count
    integer, intent(inout), optional :: most
    type(Hierarchy) :: hierarchies(0:max_nu)
    integer :: after

    EV%collisions%own_equations = count
    if (.not. EV%collisions%active) return
    EV%collisions%lightest = 0
    if (.not. tensor .and. EV%no_nu_multpoles .and. EV%no_phot_multpoles .and. CP%Num_Nu_massive > 0) &
        EV%collisions%lightest = minval(State%nu_masses(1:CP%Nu_mass_eigenstates))
    call damped_layout(this%term, EV, tensor, 0._dl, hierarchies, after)
    count = after - 1
    associate (used => hierarchies(0:ubound(this%term%hosted(OF_SCALARS)%free, 1)))
        EV%collisions%longest = maxval(used%last)
        if (present(most)) most = most + sum(used%extras*(max(used%last, EV%lmaxnu) + 1))
    end associate
end subroutine damped_add_equations

subroutine damped_copy(this, before, after, tensor, y, new_y)
    use nukernel_damping, only: OF_SCALARS
    use nukernel_states, only: Hierarchy
    class(DampedSector), intent(in) :: this
    type(EvolutionVars) :: before, after
    logical, intent(in) :: tensor
    real(dl), intent(in) :: y(*)
    real(dl), intent(inout) :: new_y(*)
    type(Hierarchy) :: old(0:max_nu), new(0:max_nu)
    integer :: species, i, from, to, kept, old_size, new_size, ignored

    if (.not. after%collisions%active) return
    call damped_layout(this%term, before, tensor, 0._dl, old, ignored)
    call damped_layout(this%term, after, tensor, 0._dl, new, ignored)
    do species = 0, ubound(this%term%hosted(OF_SCALARS)%free, 1)
        old_size = old(species)%last + merge(-1, 1, tensor)
        new_size = new(species)%last + merge(-1, 1, tensor)
        kept = min(old_size, new_size)
        do i = 0, min(old(species)%extras, new(species)%extras) - 1
            from = old(species)%extra_start + i*old_size
            to = new(species)%extra_start + i*new_size
            new_y(to:to + kept - 1) = y(from:from + kept - 1)
        end do
    end do
end subroutine damped_copy

! The extra hierarchies of one species. Each closure is the one of CAMB's hierarchy, or the difference of two
! would not be their own.
subroutine damped_stream(term, EV, tensor, own, inverse_distance, y, dy)
    use nukernel_collisions, only: stream
    use nukernel_states, only: Hierarchy
    type(DampingTerm), intent(in) :: term
    type(EvolutionVars) :: EV
    logical, intent(in) :: tensor
    type(Hierarchy), intent(in) :: own
    real(dl), intent(in) :: inverse_distance, y(*)
    real(dl), intent(inout) :: dy(*)
    real(dl) :: speed
    integer :: i, at

    associate (k => EV%k_buf, first => merge(2, 0, tensor), last => own%last)
        do i = 0, own%extras - 1
            at = own%extra_start + i*(last - first + 1)
            speed = 1
            if (own%bins > 1) speed = 1/sqrt(1 + (own%mass/term%operators(1)%q(1 + mod(i, own%bins)))**2)
            if (tensor) then
                call stream(first, last, speed, EV%denlkt(1, :), EV%denlkt(2, 2), EV%denlkt(2, :), &
                            k*last/max(last - 2, 1), (last + 3)*inverse_distance, y(at), dy(at))
            else if (own%bins == 1 .and. last == 2) then ! a closed universe's lowest mode has no more
                call stream(first, last, speed, EV%denlk, k, EV%denlk2, EV%denlk(2), 0._dl, y(at), dy(at))
            else
                call stream(first, last, speed, EV%denlk, k, EV%denlk2, k, (last + 1)*inverse_distance, y(at), dy(at))
            end if
        end do
    end associate
end subroutine damped_stream

subroutine damped_collide(this, EV, tensor, a, aH, inverse_distance, y, dy)
    use nukernel_collisions, only: collide
    use nukernel_damping
    use nukernel_rates, only: RateCap
    use nukernel_schedule, only: LAST_MULTIPOLE
    use nukernel_states, only: Hierarchy, collide_states
    class(DampedSector), intent(in) :: this
    type(EvolutionVars) :: EV
    logical, intent(in) :: tensor
    real(dl), intent(in) :: a, aH, inverse_distance, y(*)
    real(dl), intent(inout) :: dy(*)
    type(Hierarchy) :: hierarchies(0:max_nu)
    type(RateCap) :: cap
    real(dl) :: rate(0:LAST_MULTIPOLE), slowing(0:LAST_MULTIPOLE)
    integer :: species, at

    if (EV%collisions%longest < 2) return
    call damped_layout(this%term, EV, tensor, a, hierarchies, at)
    associate (term => this%term, hosted => this%term%hosted(merge(OF_TENSORS, OF_SCALARS, tensor)), &
               first => merge(2, 0, tensor))
        do species = 0, ubound(hosted%free, 1)
            if (hierarchies(species)%extras > 0) call damped_stream(term, EV, tensor, hierarchies(species), inverse_distance, y, dy)
        end do
        if (term%states%parts > 0) then
            call common_rate(term, EV%collisions, a, EV%k_buf, aH, rate(2:2), cap)
            call collide_states(term%states, hosted, hierarchies, term%operators(1), first, cap, rate(2), y, dy)
            return
        end if
        call mode_rates(term, EV%collisions, a, EV%k_buf, aH, EV%collisions%longest, rate, slowing)
        do species = 0, ubound(hosted%free, 1)
            associate (own => hierarchies(species))
                if (own%last < 2) cycle
                at = merge(own%extra_start, own%start, own%extras > 0)
                call collide(term%operators(min(species, 1)), hosted%free(species), first, own%last, rate, slowing, own%mass, &
                             y(own%start), dy(own%start), y(at), dy(at))
            end associate
        end do
    end associate
end subroutine damped_collide

! While collisions matter, each step is kept stable, and ends at the next corner of the rates.
subroutine damped_advance(this, EV, n, derivatives, tau, y, until, tolerance, status, settings, length, work)
    use nukernel_damping, only: stable_step
    use nukernel_rates, only: room_to_corner
    class(DampedSector), intent(in) :: this
    type(EvolutionVars) :: EV
    integer, intent(in) :: n, length
    external :: derivatives
    real(dl) :: tau, y(*), until, tolerance, work(length, *)
    integer :: status
    type(RungeKuttaDP45Settings) :: settings
    integer, parameter :: FRESH = 1, FRESH_WITH_SETTINGS = 2, BEFORE_STEP = 4
    real(dl) :: a, adot, opacity

    if (EV%collisions%active .and. status == FRESH) then
        settings = RungeKuttaDP45Settings(reuse_first_derivative=settings%reuse_first_derivative)
        status = FRESH_WITH_SETTINGS
    end if
    do
        settings%interrupt_before_trial_step = EV%collisions%active
        call RungeKuttaDP45(EV, merge(n, EV%collisions%own_equations, EV%collisions%active), derivatives, &
                            tau, y, until, tolerance, status, settings, length, work)
        if (status /= BEFORE_STEP) return
        if (EV%collisions%longest >= 2) then
            call EV%ThermoData%ExpansionValues(tau, a, adot, opacity)
            associate (step => settings%current_step_size, aH => adot/a, term => this%term, mode => EV%collisions)
                step = min(step, room_to_corner(term%table, log(a))/aH, stable_step(term, mode, a, EV%k_buf, aH))
                if (term%table%rises) step = min(step, stable_step(term, mode, a*exp(min(aH*step, 1._dl)), EV%k_buf, aH))
            end associate
        end if
        EV%collisions%active = tau < EV%collisions%negligible_from
    end do
end subroutine damped_advance
