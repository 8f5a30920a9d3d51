! What CAMB calls at the anchors of patches.py for any interaction, and the methods of neutrinos that stream
! freely. It is included in CAMB's module of equations. Part of nukernel (MIT licence). Without an interaction,
! no hook changes anything.

subroutine nukernel_prepare()
    use nukernel_background, only: has_background
    integer, parameter :: DAMPED = 1, SPECIES = 2
    type(TableReader) :: reader
    integer :: solver

    if (allocated(neutrino_sector)) deallocate (neutrino_sector)
    with_background = has_background(CP%nukernel_background)
    solver = 0
    if (is_filled(CP%nukernel_collisions)) then
        reader = TableReader(CP%nukernel_collisions)
        solver = reader%count()
        if (CP%WantVectors) call nukernel_refuse('vector modes have no collision term')
    else if (is_filled(CP%nukernel_data)) then
        call nukernel_refuse('this call has not prepared the interaction')
    end if
    select case (solver)
    case (DAMPED)
        allocate (DampedSector :: neutrino_sector)
    case (SPECIES)
        allocate (SpeciesSector :: neutrino_sector)
    case default
        allocate (NeutrinoSector :: neutrino_sector)
    end select
    call neutrino_sector%prepare(reader)

contains

    logical function is_filled(field)
        real(dl), allocatable, intent(in) :: field(:)

        is_filled = allocated(field)
        if (is_filled) is_filled = size(field) > 0
    end function is_filled

end subroutine nukernel_prepare

subroutine nukernel_refuse(reason)
    character(len=*), intent(in) :: reason

    call GlobalError('nukernel: '//reason, error_unsupported_params)
end subroutine nukernel_refuse

function nukernel_history(table) result(history)
    use nukernel_rates, only: RateTable
    use nukernel_schedule
    type(RateTable), intent(in) :: table
    type(CollisionHistory) :: history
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

end function nukernel_history

! A time evolution is of scalar modes alone, whose indices CAMB would overwrite with the tensor modes'. It
! also shows the neutrinos' sound waves, which the spectra do not feel.
subroutine nukernel_time_evolution(starting)
    use nukernel_schedule, only: keep_phases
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

subroutine nukernel_start_mode(EV)
    type(EvolutionVars) :: EV

    EV%collisions = ModeCollisions(active=.false., tight_until=State%tau0 + 1)
    call neutrino_sector%schedule(EV)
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

! A mode must start before a species of its own stops streaming freely.
real(dl) function nukernel_latest_start(tau)
    use nukernel_background
    real(dl), intent(in) :: tau
    real(dl), parameter :: MARGIN = 0.8_dl

    nukernel_latest_start = tau
    if (has_background(CP%nukernel_background)) &
        nukernel_latest_start = min(tau, MARGIN*CP%nukernel_background(FIRST_ACTIVE_A)/State%adotrad)
end function nukernel_latest_start

subroutine nukernel_add_background(a, density, pressure)
    use nukernel_background
    real(dl), intent(in) :: a
    real(dl), intent(inout) :: density, pressure
    real(dl) :: own_density, own_pressure

    call excess_background(CP%nukernel_background, a, own_density, own_pressure)
    density = density + State%grhor/a**2*own_density
    pressure = pressure + State%grhor/a**2*own_pressure
end subroutine nukernel_add_background

! In CAMB's outputs and custom sources, each kind of neutrino shows its share of the excess, mediator included.
! These are the massless ones' density, multipoles and slopes, and the massive ones' density and contrast.
subroutine nukernel_show_excess(EV, a, aH, massless, contrast, flux, stress, flux_slope, stress_slope, massive, &
                                massive_contrast, matter_perturbation)
    use nukernel_background
    type(EvolutionVars) :: EV
    real(dl), intent(in) :: a, aH
    real(dl), intent(inout) :: massless, contrast, flux, stress, flux_slope, stress_slope, massive, massive_contrast
    real(dl), intent(inout) :: matter_perturbation
    real(dl) :: energy, pressure, growth, unit, portions(0:MOST_MASSIVE), excess(3), shown(3), slopes(2:3), of_massive

    call excess_background(CP%nukernel_background, a, energy, pressure)
    growth = aH*(energy - 3*pressure)
    unit = State%grhor/a**2
    portions = heated_shares(CP%nukernel_background)/heated_n_eff(CP%nukernel_background) ! for each unit of N_eff
    excess = EV%collisions%excess/unit
    slopes = (EV%collisions%own_slopes(2:) + EV%collisions%weight_of_free*[flux_slope, stress_slope])/unit
    if (.not. EV%collisions%species_runs) slopes = slopes + growth*[flux, stress]

    if (CP%Num_Nu_massive > 0) then
        of_massive = sum(portions(1:)*State%grhormass)/a**2
        matter_perturbation = matter_perturbation &
                              + of_massive*(excess(1) - energy*contrast)/(1 + energy/heated_n_eff(CP%nukernel_background))
        massive_contrast = (massive*massive_contrast + of_massive*excess(1))/(massive + of_massive*energy)
        massive = massive + of_massive*energy
    end if
    associate (portion => portions(0), grown => 1 + portions(0)*energy)
        shown = ([contrast, flux, stress] + portion*excess)/grown
        slopes = ([flux_slope, stress_slope] + portion*(slopes - growth*shown(2:)))/grown
        massless = massless*grown
    end associate
    EV%collisions%shown_flux = shown(2) - flux
    contrast = shown(1)
    flux = shown(2)
    stress = shown(3)
    flux_slope = slopes(2)
    stress_slope = slopes(3)
end subroutine nukernel_show_excess

subroutine free_prepare(this, reader)
    class(NeutrinoSector), intent(inout) :: this
    type(TableReader), intent(inout) :: reader
end subroutine free_prepare

subroutine free_schedule(this, EV)
    class(NeutrinoSector), intent(in) :: this
    type(EvolutionVars) :: EV
end subroutine free_schedule

subroutine free_start(this, EV, tensor)
    class(NeutrinoSector), intent(in) :: this
    type(EvolutionVars) :: EV
    logical, intent(in) :: tensor
end subroutine free_start

subroutine free_add_equations(this, EV, tensor, count, most)
    class(NeutrinoSector), intent(in) :: this
    type(EvolutionVars) :: EV
    logical, intent(in) :: tensor
    integer, intent(inout) :: count
    integer, intent(inout), optional :: most
end subroutine free_add_equations

subroutine free_copy(this, before, after, tensor, y, new_y)
    class(NeutrinoSector), intent(in) :: this
    type(EvolutionVars) :: before, after
    logical, intent(in) :: tensor
    real(dl), intent(in) :: y(*)
    real(dl), intent(inout) :: new_y(*)
end subroutine free_copy

! The excess of the background moves as the massless neutrinos do, whose density, flux and stress are `free`.
subroutine free_add_stress(this, EV, tau, a, free)
    use nukernel_background
    class(NeutrinoSector), intent(in) :: this
    type(EvolutionVars) :: EV
    real(dl), intent(in) :: tau, a, free(3)
    real(dl) :: energy, pressure

    call excess_background(CP%nukernel_background, a, energy, pressure)
    EV%collisions%weight_of_free = State%grhor/a**2*0.75_dl*(energy + pressure)
    EV%collisions%excess = EV%collisions%weight_of_free*free
    EV%collisions%own_slopes = 0
end subroutine free_add_stress

subroutine free_collide(this, EV, tensor, a, aH, inverse_distance, y, dy)
    class(NeutrinoSector), intent(in) :: this
    type(EvolutionVars) :: EV
    logical, intent(in) :: tensor
    real(dl), intent(in) :: a, aH, inverse_distance, y(*)
    real(dl), intent(inout) :: dy(*)
end subroutine free_collide

subroutine free_advance(this, EV, n, derivatives, tau, y, until, tolerance, status, settings, length, work)
    class(NeutrinoSector), intent(in) :: this
    type(EvolutionVars) :: EV
    integer, intent(in) :: n, length
    external :: derivatives
    real(dl) :: tau, y(*), until, tolerance, work(length, *)
    integer :: status
    type(RungeKuttaDP45Settings) :: settings

    call RungeKuttaDP45(EV, n, derivatives, tau, y, until, tolerance, status, settings, length, work)
end subroutine free_advance
