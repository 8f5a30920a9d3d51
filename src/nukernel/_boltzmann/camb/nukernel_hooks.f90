! What CAMB calls at the anchors of patches.py. It is included in CAMB's module of equations, whose types
! it needs. Part of nukernel (MIT licence). Without an interaction, no hook changes anything.
!
! Species 0 is the massless one, and the others are the mass eigenstates. A hierarchy runs from l = 0 for
! scalar modes, and from l = 2 for tensor modes. Both are in true multipoles, so both take the same M_l.

subroutine nukernel_prepare()
    use nukernel_model
    use nukernel_collisions
    real(dl), allocatable :: given(:, :, :)
    real(dl) :: species(0:CP%Nu_mass_eigenstates), free(0:CP%Nu_mass_eigenstates)
    logical :: with_massless(0:CP%Nu_mass_eigenstates)
    integer :: n, massive

    interacting = allocated(CP%nukernel_data)
    if (interacting) interacting = size(CP%nukernel_data) > HEAD
    if (.not. interacting) return
    massive = merge(CP%Nu_mass_eigenstates, 0, CP%Num_Nu_massive > 0)
    species = [State%grhornomass, State%grhormass(1:CP%Nu_mass_eigenstates)]/State%grhor

    associate (packed => CP%nukernel_data, bins => State%NuPerturbations)
        if (CP%WantVectors) call nukernel_refuse('vector modes have no collision term')
        if (packed(FREE_SPECIES) > sum(species) + 1e-9_dl) call nukernel_refuse('N_free_streaming exceeds N_eff')
        n = nint(packed(BASIS_SIZE))
        if (massive > 0 .and. bins%nqmax < n) call nukernel_refuse('the basis is larger than the momentum grid')
        if (.not. interacting) return

        rate_today = packed(RATE_PER_KELVIN5)*CP%TCMB**5
        cap = packed(RATE_CAP)*CP%Accuracy%AccuracyBoost
        given = reshape(packed(HEAD + 1:), [n, n, (size(packed) - HEAD)/n**2])
        fastest = maxval(sum(abs(given), 1))
        operators(0) = massless_operator(given, max_l_evolve)
        if (massive > 0) operators(1) = binned_operator(operators(0), bins%nu_q, bins%nu_int_kernel)

        ! The massless species stream freely first, and then an equal share of each massive one.
        free(0) = min(packed(FREE_SPECIES), species(0))
        free(1:) = (packed(FREE_SPECIES) - free(0))*species(1:)/max(sum(species(1:)), tiny(1._dl))
    end associate
    if (allocated(scalar_free)) deallocate (scalar_free, tensor_free)
    allocate (scalar_free(0:massive), tensor_free(0:massive))
    scalar_free = share(free(:massive), species(:massive))

    ! In tensor modes the massless hierarchy also stands for the species that are light at recombination.
    with_massless = .true.
    with_massless(1:massive) = &
        nu_tau_nonrelativistic(1:massive) >= 0.8*State%tau_maxvis*CP%Accuracy%AccuracyBoost
    tensor_free = merge(1._dl, scalar_free, with_massless(:massive))
    tensor_free(0) = share(sum(free, with_massless), sum(species, with_massless))

contains

    elemental real(dl) function share(part, whole)
        real(dl), intent(in) :: part, whole

        share = 1
        if (whole - part > 1e-9_dl) share = merge(part/whole, 0._dl, part > 1e-9_dl)
    end function share

end subroutine nukernel_prepare

subroutine nukernel_refuse(reason)
    use nukernel_model
    character(len=*), intent(in) :: reason

    interacting = .false.
    call GlobalError('nukernel: '//reason, error_unsupported_params)
end subroutine nukernel_refuse

subroutine nukernel_start_mode(EV)
    use nukernel_model
    type(EvolutionVars) :: EV

    EV%collisions%active = interacting
    EV%collisions%streaming_from = 0
    if (.not. interacting) return
    EV%collisions%streaming_from = time_at_rate(STREAMING_RATE)
    EV%collisions%negligible_from = time_at_rate(NEGLIGIBLE_RATE)
    ! CAMB's expansion in the mass is about the massless species, which may collide differently.
    if (CP%Num_Nu_massive > 0) EV%nq(1:CP%Nu_mass_eigenstates) = State%NuPerturbations%nqmax

contains

    real(dl) function time_at_rate(share_of_k)
        real(dl), intent(in) :: share_of_k
        real(dl) :: a

        a = (rate_today*CP%Accuracy%AccuracyBoost*CP%Accuracy%TimeSwitchBoost/(share_of_k*EV%q))**0.25_dl
        time_at_rate = State%tau0 + 1
        if (a < 1) time_at_rate = State%DeltaTime(0._dl, a, 1e-3_dl)
    end function time_at_rate

end subroutine nukernel_start_mode

! The fluid approximation, the late radiation approximation and the four-moment massive hierarchy all
! assume free streaming.
subroutine nukernel_delay(EV, fluid, late, four_moments)
    type(EvolutionVars) :: EV
    real(dl), intent(inout) :: fluid, late, four_moments

    associate (earliest => EV%collisions%streaming_from, n => CP%Nu_mass_eigenstates)
        fluid = max(fluid, earliest)
        late = max(late, earliest)
        four_moments = max(four_moments, earliest)
        if (CP%Num_Nu_massive > 0) EV%MassiveNuApproxTime(:n) = max(EV%MassiveNuApproxTime(:n), earliest)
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
    do species = 0, ubound(scalar_free, 1)
        call nukernel_species(EV, tensor, species, free, start, last, extras)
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
    real(dl) :: free, rate, delay, mass, speed, k

    k = EV%k_buf
    call capped_rate(a, k + aH, rate, delay)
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
        call collide(operators(min(species, 1)), free, first, last, rate, delay, mass, y(start), dy(start), &
                     y(at), dy(at))
    end do
end subroutine nukernel_collide

! CAMB's solver, with its arguments. While collisions matter, each step is kept stable.
subroutine nukernel_advance(EV, n, derivatives, tau, y, until, tolerance, status, settings, length, work)
    use nukernel_model
    type(EvolutionVars) :: EV
    integer, intent(in) :: n, length
    external :: derivatives
    real(dl) :: tau, y(*), until, tolerance, work(length, *)
    integer :: status
    type(RungeKuttaDP45Settings) :: settings
    integer, parameter :: FRESH = 1, FRESH_WITH_SETTINGS = 2, BEFORE_STEP = 4
    real(dl) :: a, adot, opacity, rate, delay

    if (EV%collisions%active .and. status == FRESH) then
        settings = RungeKuttaDP45Settings(reuse_first_derivative=settings%reuse_first_derivative)
        status = FRESH_WITH_SETTINGS
    end if
    do
        settings%interrupt_before_trial_step = EV%collisions%active
        call RungeKuttaDP45(EV, merge(n, EV%collisions%own_equations, EV%collisions%active), derivatives, &
                            tau, y, until, tolerance, status, settings, length, work)
        if (status /= BEFORE_STEP) return
        call EV%ThermoData%ExpansionValues(tau, a, adot, opacity)
        call capped_rate(a, EV%k_buf + adot/a, rate, delay)
        if (settings%current_step_size*fastest*rate > STABLE_STEP) &
            settings%current_step_size = STABLE_STEP/(fastest*rate)
        EV%collisions%active = tau < EV%collisions%negligible_from
    end do
end subroutine nukernel_advance
