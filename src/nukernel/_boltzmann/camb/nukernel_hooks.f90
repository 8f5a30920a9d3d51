! What CAMB calls at the anchors of patches.py. It is included in CAMB's module of equations, whose types
! it needs. Part of nukernel (MIT licence). Without an interaction, no hook changes anything.
!
! Species 0 is the massless one, and the others are the mass eigenstates. A hierarchy runs from l = 0 for
! scalar modes, and from l = 2 for tensor modes. Both are in true multipoles, so both take the same M_l.

subroutine nukernel_prepare()
    use nukernel_model
    use nukernel_collisions
    use nukernel_rates
    use nukernel_species, only: has_species
    real(dl), allocatable :: rows(:, :), given(:, :, :)
    real(dl) :: unit
    integer :: n, l, last, row_size, table_end

    with_species = has_species(CP%nukernel_species)
    interacting = allocated(CP%nukernel_data) .and. .not. with_species
    if (with_species) call nukernel_prepare_species()
    if (interacting) interacting = size(CP%nukernel_data) > 0
    if (.not. interacting) return

    associate (packed => CP%nukernel_data, bins => State%NuPerturbations)
        if (size(packed) <= HEAD .or. packed(1) /= FORMAT_MARK) then
            call nukernel_refuse('nukernel_data must come from add_interaction')
            return
        end if
        n = nint(packed(BASIS_SIZE))
        if (CP%WantVectors) call nukernel_refuse('vector modes have no collision term')
        if (CP%Num_Nu_massive > 0 .and. bins%nqmax < n) &
            call nukernel_refuse('the basis is larger than the momentum grid')
        call nukernel_share_out(packed(FREE_SPECIES) + packed(FREE_SHARE)*CP%N_eff())
        if (.not. interacting) return

        row_size = ROW_HEAD + nint(packed(COLUMN_COUNT))
        table_end = HEAD + row_size*nint(packed(ROW_COUNT))
        last = (size(packed) - table_end)/n**2 - 1
        rows = reshape(packed(HEAD + 1:table_end), [row_size, nint(packed(ROW_COUNT))])
        rows(:ROW_HEAD, :) = rows(:ROW_HEAD, :) + packed(A_POWER)*log(CP%TCMB)
        given = reshape(packed(table_end + 1:), [n, n, last + 1])

        unit = CP%TCMB**packed(TEMPERATURE_POWER)
        if (packed(HUBBLE_AT) > 0) unit = unit/(packed(HUBBLE_AT)**2*dtauda(State, packed(HUBBLE_AT)))
        table = rate_table(rows(1, :), rows(2, :), rows(3, :), unit*rows(ROW_HEAD + 1:, :), &
                           [(given(1, 1, 1 + min(l, last)), l=2, LAST_MULTIPOLE)])
        cap = packed(RATE_CAP)*CP%Accuracy%AccuracyBoost
        operators(0) = massless_operator(given, LAST_MULTIPOLE)
        if (CP%Num_Nu_massive > 0) operators(1) = binned_operator(operators(0), bins%nu_q, bins%nu_int_kernel)
        stiffness = maxval(sum(abs(operators(0)%matrix), 2))
    end associate
    call nukernel_trace_history()
end subroutine nukernel_prepare

! The massless species stream freely first, and then an equal share of each massive one. An empty species
! does what a very small one would.
subroutine nukernel_share_out(streaming)
    use nukernel_model
    real(dl), intent(in) :: streaming
    real(dl), parameter :: ROUNDING = 1e-9_dl
    real(dl), allocatable :: species(:)
    logical, allocatable :: with_massless(:)
    integer :: massive

    massive = merge(CP%Nu_mass_eigenstates, 0, CP%Num_Nu_massive > 0)
    if (allocated(scalar_free)) deallocate (scalar_free, tensor_free)
    allocate (species(0:massive), with_massless(0:massive), scalar_free(0:massive), tensor_free(0:massive))
    species(:) = [State%grhornomass, State%grhormass(1:massive)]/State%grhor
    if (streaming > sum(species) + ROUNDING) call nukernel_refuse('N_free_streaming exceeds N_eff')
    scalar_free(0) = share(streaming, species(0))
    scalar_free(1:) = share(streaming - species(0), sum(species(1:)))

    ! In tensor modes the massless hierarchy also stands for the species that are light at recombination.
    with_massless(0) = .true.
    with_massless(1:) = nu_tau_nonrelativistic(1:massive) >= 0.8*State%tau_maxvis*CP%Accuracy%AccuracyBoost
    tensor_free(:) = merge(1._dl, scalar_free, with_massless)
    tensor_free(0) = share(sum(scalar_free*species, with_massless), sum(species, with_massless))

contains

    real(dl) function share(part, whole)
        real(dl), intent(in) :: part, whole

        share = 0
        if (part > ROUNDING) share = merge(part/max(whole, part), 1._dl, whole - part > ROUNDING)
    end function share

end subroutine nukernel_share_out

subroutine nukernel_trace_history()
    use nukernel_model
    use nukernel_schedule
    integer :: i

    history = collision_history(table, LAST_MULTIPOLE)
    history%tau(1) = exp(history%ln_a(1))/State%adotrad
    do i = 2, size(history%tau)
        associate (from => history%ln_a(i - 1), to => history%ln_a(i))
            history%tau(i) = history%tau(i - 1) + (to - from)*(pace(from) + 4*pace((from + to)/2) + pace(to))/6
        end associate
    end do

contains

    real(dl) function pace(ln_a)
        real(dl), intent(in) :: ln_a

        pace = exp(ln_a)*dtauda(State, exp(ln_a))
    end function pace

end subroutine nukernel_trace_history

! A time evolution is of scalar modes alone, whose indices CAMB would overwrite with the tensor modes'. It
! also shows the neutrinos' sound waves, which the spectra do not feel.
subroutine nukernel_time_evolution(starting)
    use nukernel_model
    logical, intent(in) :: starting
    logical, save :: wanted(2)

    keep_phases = starting
    if (starting) then
        wanted = [CP%WantScalars, CP%WantTensors]
        CP%WantScalars = .true.
        CP%WantTensors = .false.
        call GaugeInterface_Init()
    else
        CP%WantScalars = wanted(1)
        CP%WantTensors = wanted(2)
    end if
end subroutine nukernel_time_evolution

subroutine nukernel_refuse(reason)
    use nukernel_model
    character(len=*), intent(in) :: reason

    interacting = .false.
    call GlobalError('nukernel: '//reason, error_unsupported_params)
end subroutine nukernel_refuse

subroutine nukernel_start_mode(EV)
    use nukernel_model
    use nukernel_schedule
    type(EvolutionVars) :: EV
    real(dl) :: boost, heaviest, mixed

    EV%collisions = ModeCollisions(active=interacting, tight_until=State%tau0 + 1)
    if (with_species) call nukernel_schedule_species(EV)
    if (.not. interacting) return
    boost = CP%Accuracy%AccuracyBoost*CP%Accuracy%TimeSwitchBoost
    heaviest = 0
    if (CP%Num_Nu_massive > 0) then
        heaviest = maxval(State%nu_masses(1:CP%Nu_mass_eigenstates))
        ! CAMB's expansion in the mass is about the massless species, which may collide differently.
        EV%nq(1:CP%Nu_mass_eigenstates) = State%NuPerturbations%nqmax
    end if

    associate (mode => EV%collisions, k => EV%q)
        mode%fluid_from = time_at(end_of_collisions(history, STREAMING_RATE*k/boost, 0._dl))
        mode%late_from = mode%fluid_from
        mode%four_moments_from = time_at(end_of_collisions(history, STREAMING_RATE*k/boost, heaviest))
        mode%negligible_from = time_at(end_of_collisions(history, NEGLIGIBLE_RATE*k/boost, heaviest))
        if (.not. keep_phases) then
            mixed = end_of_waves(history, k, WAVES_GONE*boost)
            ! A free share keeps its waves, which the fluid approximation bends while they still matter.
            if (any(scalar_free > 0)) mixed = max(mixed, boost*State%taurend)
            mode%fluid_from = min(mode%fluid_from, mixed)
            mode%late_from = min(mode%fluid_from, boost*max(WAVES_UNFELT/k, State%taurend))
        end if
        if (all(scalar_free == 0)) mode%tight_until = &
            min(end_of_tight_coupling(history, k, SHORT_RATE*operators(0)%width*CP%Accuracy%AccuracyBoost), State%tau0)
    end associate

contains

    real(dl) function time_at(a)
        real(dl), intent(in) :: a

        time_at = merge(State%tau0 + 1, 0._dl, a >= 1)
        if (a > 0 .and. a < 1) time_at = State%DeltaTime(0._dl, a, 1e-3_dl)
    end function time_at

end subroutine nukernel_start_mode

! While a scalar mode starts out tightly coupled, its high multipoles are empty, and are left out.
subroutine nukernel_resize(EV, tau, y, settings)
    use nukernel_schedule, only: SHORT_HIERARCHY
    type(EvolutionVars) :: EV, after
    real(dl), intent(in) :: tau
    real(dl), intent(inout) :: y(EV%nvar)
    type(RungeKuttaDP45Settings), intent(inout) :: settings
    real(dl), allocatable :: new_y(:)
    logical :: short

    if (EV%collisions%tight_until > State%tau0) return
    short = tau < 0.98_dl*EV%collisions%tight_until ! CAMB takes a switch up to 1 % early
    if (.not. short) EV%collisions%tight_until = State%tau0 + 1
    if (short .eqv. EV%collisions%short) return
    after = EV
    after%collisions%short = short
    if (short) then
        after%collisions%full_lengths = [EV%lmaxnr, EV%lmaxnu]
        after%lmaxnr = min(EV%lmaxnr, SHORT_HIERARCHY)
        after%lmaxnu = min(EV%lmaxnu, SHORT_HIERARCHY)
    else
        after%lmaxnr = EV%collisions%full_lengths(1)
        after%lmaxnu = EV%collisions%full_lengths(2)
    end if
    allocate (new_y(EV%nvar))
    call SetupScalarArrayIndices(after)
    call CopyScalarVariableArray(y, new_y, EV, after)
    y = new_y
    EV = after
    settings%first_derivative_valid = .false.
end subroutine nukernel_resize

! The fluid approximation, the late radiation approximation and the four-moment massive hierarchy all
! assume free streaming.
subroutine nukernel_delay(EV, fluid, late, four_moments)
    type(EvolutionVars) :: EV
    real(dl), intent(inout) :: fluid, late, four_moments

    associate (mode => EV%collisions, n => CP%Nu_mass_eigenstates)
        fluid = max(fluid, mode%fluid_from)
        late = max(late, mode%late_from)
        four_moments = max(four_moments, mode%four_moments_from)
        if (CP%Num_Nu_massive > 0) EV%MassiveNuApproxTime(:n) = max(EV%MassiveNuApproxTime(:n), mode%four_moments_from)
    end associate
end subroutine nukernel_delay

! A species' free share, the index of its first multipole, its last multipole and its number of extra
! hierarchies. `last` is -1 if the species has no collisions now.
subroutine nukernel_species(EV, tensor, species, free, start, last, extras)
    use nukernel_model
    use nukernel_collisions
    type(EvolutionVars) :: EV
    logical, intent(in) :: tensor
    integer, intent(in) :: species
    real(dl), intent(out) :: free
    integer, intent(out) :: start, last, extras

    if (species == 0) then
        start = EV%r_ix
    else
        start = EV%nu_ix(species)
    end if
    last = -1
    if (tensor) then
        free = tensor_free(species)
        start = start + 2
        if (DoTensorNeutrinos) last = merge(EV%lmaxnrt, EV%lmaxnut, species == 0)
    else
        free = scalar_free(species)
        if (species == 0) then
            if (.not. (EV%high_ktau_neutrino_approx .or. EV%no_nu_multpoles)) last = EV%lmaxnr
        else if (.not. EV%MassiveNuApprox(species)) then
            last = EV%lmaxnu_tau(species)
        end if
    end if
    if (free == 1) last = -1
    extras = merge(extra_hierarchies(operators(min(species, 1)), free), 0, last >= 2)
end subroutine nukernel_species

subroutine nukernel_add_equations(EV, tensor, count, most)
    use nukernel_model
    type(EvolutionVars) :: EV
    logical, intent(in) :: tensor
    integer, intent(inout) :: count
    integer, intent(inout), optional :: most
    integer :: species, start, last, extras
    real(dl) :: free

    EV%collisions%own_equations = count
    if (.not. EV%collisions%active) return
    EV%collisions%longest = -1
    EV%collisions%lightest = 0
    if (.not. tensor .and. EV%no_nu_multpoles .and. EV%no_phot_multpoles .and. CP%Num_Nu_massive > 0) &
        EV%collisions%lightest = minval(State%nu_masses(1:CP%Nu_mass_eigenstates))
    do species = 0, ubound(scalar_free, 1)
        call nukernel_species(EV, tensor, species, free, start, last, extras)
        EV%collisions%longest = max(EV%collisions%longest, last)
        count = count + extras*(last + merge(-1, 1, tensor))
        if (present(most)) most = most + extras*(max(last, EV%lmaxnu) + 1)
    end do
end subroutine nukernel_add_equations

! Carries the extra hierarchies over a change of CAMB's layout.
subroutine nukernel_copy(before, after, tensor, y, new_y)
    use nukernel_model
    type(EvolutionVars) :: before, after
    logical, intent(in) :: tensor
    real(dl), intent(in) :: y(*)
    real(dl), intent(inout) :: new_y(*)
    integer :: species, start, i, from, to, kept, old_last, new_last, old_extras, new_extras, old_size, new_size
    real(dl) :: free

    if (.not. after%collisions%active) return
    from = before%collisions%own_equations
    to = after%collisions%own_equations
    do species = 0, ubound(scalar_free, 1)
        call nukernel_species(before, tensor, species, free, start, old_last, old_extras)
        call nukernel_species(after, tensor, species, free, start, new_last, new_extras)
        old_size = old_last + merge(-1, 1, tensor)
        new_size = new_last + merge(-1, 1, tensor)
        kept = min(old_size, new_size)
        do i = 0, min(old_extras, new_extras) - 1
            new_y(to + i*new_size + 1:to + i*new_size + kept) = y(from + i*old_size + 1:from + i*old_size + kept)
        end do
        from = from + old_extras*old_size
        to = to + new_extras*new_size
    end do
end subroutine nukernel_copy

subroutine nukernel_collide(EV, tensor, a, aH, inverse_distance, y, dy)
    use nukernel_model
    use nukernel_collisions
    type(EvolutionVars) :: EV
    logical, intent(in) :: tensor
    real(dl), intent(in) :: a, aH, inverse_distance, y(*)
    real(dl), intent(inout) :: dy(*)
    integer :: species, start, first, last, extras, i, at, next
    real(dl) :: free, rate(0:LAST_MULTIPOLE), slowing(0:LAST_MULTIPOLE), mass, speed, k

    if (EV%collisions%longest < 2) return
    k = EV%k_buf
    call mode_rates(EV%collisions, a, k, aH, EV%collisions%longest, rate, slowing)
    first = merge(2, 0, tensor)
    next = EV%collisions%own_equations + 1
    do species = 0, ubound(scalar_free, 1)
        call nukernel_species(EV, tensor, species, free, start, last, extras)
        if (last < 2) cycle
        mass = 0
        if (species > 0) mass = a*State%nu_masses(species)
        at = merge(next, start, extras > 0)
        do i = 1, extras
            speed = 1
            if (species > 0) speed = 1/sqrt(1 + (mass/operators(1)%q(i))**2)
            ! Each closure is the one of CAMB's hierarchy, or the difference of two would not be their own.
            if (tensor) then
                call stream(first, last, speed, EV%denlkt(1, :), EV%denlkt(2, 2), EV%denlkt(2, :), &
                            k*last/max(last - 2, 1), (last + 3)*inverse_distance, y(next), dy(next))
            else if (species == 0 .and. last == 2) then ! a closed universe's lowest mode has no more
                call stream(first, last, speed, EV%denlk, k, EV%denlk2, EV%denlk(2), 0._dl, y(next), dy(next))
            else
                call stream(first, last, speed, EV%denlk, k, EV%denlk2, k, (last + 1)*inverse_distance, &
                            y(next), dy(next))
            end if
            next = next + last - first + 1
        end do
        call collide(operators(min(species, 1)), free, first, last, rate, slowing, mass, y(start), dy(start), &
                     y(at), dy(at))
    end do
end subroutine nukernel_collide

! CAMB's solver, with its arguments. While collisions matter, each step is kept stable, and ends at the next
! corner of the rates.
subroutine nukernel_advance(EV, n, derivatives, tau, y, until, tolerance, status, settings, length, work)
    use nukernel_model
    use nukernel_rates, only: room_to_corner
    type(EvolutionVars) :: EV
    integer, intent(in) :: n, length
    external :: derivatives
    real(dl) :: tau, y(*), until, tolerance, work(length, *)
    integer :: status
    type(RungeKuttaDP45Settings) :: settings
    integer, parameter :: FRESH = 1, FRESH_WITH_SETTINGS = 2, BEFORE_STEP = 4
    real(dl) :: a, adot, opacity

    if (with_species) then
        call nukernel_advance_with_species(EV, n, derivatives, tau, y, until, tolerance, status, settings, length, work)
        return
    end if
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
            associate (step => settings%current_step_size, aH => adot/a)
                step = min(step, room_to_corner(table, log(a))/aH, stable_step(EV%collisions, a, EV%k_buf, aH))
                if (table%rises) step = min(step, stable_step(EV%collisions, a*exp(min(aH*step, 1._dl)), EV%k_buf, aH))
            end associate
        end if
        EV%collisions%active = tau < EV%collisions%negligible_from
    end do
end subroutine nukernel_advance
