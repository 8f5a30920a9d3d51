! When each approximation may start for one Fourier mode, from the whole history of the rates: they may rise
! again after they have fallen. Part of nukernel (MIT licence).
module nukernel_schedule
    use, intrinsic :: iso_fortran_env, only: dp => real64
    use nukernel_rates, only: RateTable, rates_at
    implicit none

    ! Approximations that assume free streaming wait until every rate stays below this share of k v for good,
    ! and collisions end below that share.
    real(dp), parameter :: STREAMING_RATE = 0.0153_dp, NEGLIGIBLE_RATE = 5e-5_dp
    ! Radiation that has lost its waves is in hydrostatic balance whether it collides or not. They are gone after
    ! this many e-folds of viscous damping, or radians of free streaming. After recombination no spectrum feels
    ! them beyond that k tau.
    real(dp), parameter :: WAVES_GONE = 30, WAVES_UNFELT = 100
    ! Beyond this k tau, diffusion has erased the photons' waves, and the matter's growth averages over any others.
    real(dp), parameter :: WAVES_TOO_QUICK = 600
    ! While every rate exceeds SHORT_RATE (k + 1/tau), each multipole is under an eighth of the one before.
    real(dp), parameter :: SHORT_RATE = 4
    integer, parameter :: SHORT_HIERARCHY = 6
    integer, parameter :: LAST_MULTIPOLE = 256 ! as in CAMB

    logical :: keep_phases = .false. ! of the neutrinos' sound waves, which only a time evolution shows

    ! At each row of the table, and at close times between them.
    type CollisionHistory
        real(dp), allocatable :: ln_a(:), a(:), tau(:)
        real(dp), allocatable :: shear(:), slowest(:), fastest(:) ! the rate of l = 2, and the extremes over l
    end type CollisionHistory

    ! What one Fourier mode keeps.
    type ModeCollisions
        logical :: active
        real(dp) :: tight_until, fluid_from = 0, late_from = 0, four_moments_from = 0, negligible_from = 0
        logical :: short = .false.
        integer :: full_lengths(2) = 0 ! of the massless and massive hierarchies, while they are short
        integer :: own_equations = 0   ! CAMB's; the extra hierarchies follow them
        integer :: longest = -1        ! the last multipole that collides
        real(dp) :: lightest = 0       ! the least m / T_nu0 among all that still streams
        ! A species with its own equations: when they end, and when they need their next step.
        real(dp) :: species_until = 0, species_next = huge(1._dp)
        logical :: species_runs = .false.
        real(dp) :: gravity(2) = 0 ! what it adds to the slopes of free neutrinos' density and shear
        ! Its density, flux and stress beyond CAMB's neutrinos, the weight of the massless ones in those, and the
        ! slopes of the rest.
        real(dp) :: excess(3) = 0, weight_of_free = 0, own_slopes(3) = 0, shown_flux = 0
    end type ModeCollisions

contains

    ! The caller fills in the conformal times.
    function collision_history(table, last) result(history)
        type(RateTable), intent(in) :: table
        integer, intent(in) :: last
        type(CollisionHistory) :: history
        real(dp), parameter :: EARLIEST = -30, SPACING = 0.05_dp
        real(dp) :: rate(2:last), edges(size(table%ln_a)), agility
        integer :: pieces(size(table%ln_a) - 1), row, i, n

        edges = min(max(table%ln_a, EARLIEST), 0._dp)
        pieces = ceiling((edges(2:) - edges(:size(pieces)))/SPACING)
        n = sum(pieces) + 1
        allocate (history%ln_a(n), history%tau(n), history%shear(n), history%slowest(n), history%fastest(n))
        history%ln_a(:) = [((edges(row) + (edges(row + 1) - edges(row))*i/pieces(row), i=0, pieces(row) - 1), &
                            row=1, size(pieces)), 0._dp]
        history%a = exp(history%ln_a)
        do i = 1, n
            call rates_at(table, history%ln_a(i), last, rate, agility)
            history%shear(i) = rate(2)
            history%slowest(i) = minval(rate)
            history%fastest(i) = maxval(rate)
        end do
    end function collision_history

    ! Of a neutrino with the mean momentum, for a m / T_nu0.
    elemental real(dp) function typical_speed(mass)
        real(dp), intent(in) :: mass
        real(dp), parameter :: MEAN_MOMENTUM = 3.15_dp

        typical_speed = min(1._dp, MEAN_MOMENTUM/max(mass, tiny(mass)*MEAN_MOMENTUM))
    end function typical_speed

    ! The scale factor after which every rate stays below `threshold` times the speed at this m / T_nu0.
    pure real(dp) function end_of_collisions(history, threshold, mass) result(a)
        type(CollisionHistory), intent(in) :: history
        real(dp), intent(in) :: threshold, mass
        real(dp), parameter :: SUDDEN = 0.01_dp
        real(dp) :: excess, next_excess, width
        integer :: i

        a = 0
        next_excess = 0
        do i = size(history%a), 1, -1
            excess = history%fastest(i)/(threshold*typical_speed(history%a(i)*mass))
            if (excess > 1) exit
            next_excess = excess
        end do
        if (i == 0) return
        a = history%a(i)
        if (i == size(history%a)) return
        width = history%ln_a(i + 1) - history%ln_a(i)
        if (next_excess > 0 .and. width > SUDDEN) then
            a = a*exp(width*log(excess)/(log(excess) - log(next_excess)))
        else ! with a margin, so that an error in the conformal time cannot cut a narrow window off
            a = a*exp(width + SUDDEN)
        end if
    end function end_of_collisions

    ! The time by which viscosity, at the rate (2/15) k^2 / r, or else free streaming has erased the waves.
    pure real(dp) function end_of_waves(history, k, needed) result(tau)
        type(CollisionHistory), intent(in) :: history
        real(dp), intent(in) :: k, needed
        real(dp) :: left, pace
        integer :: i

        left = needed
        do i = 2, size(history%tau)
            pace = k/(1 + 7.5_dp*max(history%shear(i - 1), history%shear(i))/k)
            tau = history%tau(i - 1) + left/pace
            if (tau <= history%tau(i)) return
            left = left - pace*(history%tau(i) - history%tau(i - 1))
        end do
        tau = huge(tau)
    end function end_of_waves

    ! The time up to which every rate has exceeded `needed` (k + 1/tau), from well outside the horizon on.
    pure real(dp) function end_of_tight_coupling(history, k, needed) result(tau)
        type(CollisionHistory), intent(in) :: history
        real(dp), intent(in) :: k, needed
        integer :: i

        tau = 0
        do i = 1, size(history%tau)
            if (k*history%tau(i) < 1e-3_dp) cycle
            if (history%slowest(i) < needed*(k + 1/history%tau(i))) return
            tau = history%tau(i)
        end do
    end function end_of_tight_coupling

end module nukernel_schedule
