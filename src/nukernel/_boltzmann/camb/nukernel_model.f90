! The interaction that the hooks run. They set it before each calculation, and the threads only read it.
! Part of nukernel (MIT licence).
module nukernel_model
    use, intrinsic :: iso_fortran_env, only: dp => real64
    use nukernel_collisions, only: CollisionOperator
    use nukernel_rates, only: RateTable, capped_rates
    use nukernel_schedule, only: CollisionHistory, ModeCollisions, typical_speed
    use nukernel_species, only: SpeciesMode, SpeciesTable
    implicit none

    ! The layout of CAMBparams%nukernel_data, which packing.py explains.
    real(dp), parameter :: FORMAT_MARK = -3
    integer, parameter :: BASIS_SIZE = 2, FREE_SPECIES = 3, RATE_CAP = 4, TEMPERATURE_POWER = 5, HUBBLE_AT = 6, &
                          ROW_COUNT = 7, COLUMN_COUNT = 8, A_POWER = 9, FREE_SHARE = 10, HEAD = 10, ROW_HEAD = 3

    integer, parameter :: LAST_MULTIPOLE = 256 ! as in CAMB

    logical :: interacting = .false., keep_phases = .false.
    real(dp) :: cap, stiffness ! the latter bounds the eigenvalues of each M_l
    type(RateTable) :: table
    type(CollisionHistory) :: history
    type(CollisionOperator) :: operators(0:1) ! for massless species, and for momentum bins
    ! The share that streams freely, for the massless species (0) and each mass eigenstate.
    real(dp), allocatable :: scalar_free(:), tensor_free(:)

    ! In place of those, a species with its own background. Each thread works on one Fourier mode at a time.
    logical :: with_species = .false.
    type(SpeciesTable) :: species_equations
    real(dp) :: species_window(2) ! the conformal times between which it does not stream freely
    type(SpeciesMode) :: species_mode
    !$omp threadprivate(species_mode)

contains

    pure subroutine mode_rates(mode, a, k, aH, last, rate, slowing)
        type(ModeCollisions), intent(in) :: mode
        real(dp), intent(in) :: a, k, aH
        integer, intent(in) :: last
        real(dp), intent(out) :: rate(0:last), slowing(0:last)

        call capped_rates(table, cap, keep_phases, log(a), k*typical_speed(a*mode%lightest), aH, last, rate, slowing)
    end subroutine mode_rates

    ! The solver's error estimate alone would let the unstable multipoles grow to its absolute tolerance, which
    ! swamps them outside the horizon.
    pure real(dp) function stable_step(mode, a, k, aH)
        type(ModeCollisions), intent(in) :: mode
        real(dp), intent(in) :: a, k, aH
        real(dp), parameter :: STEP_TIMES_RATE = 2.5_dp
        real(dp) :: rate(0:LAST_MULTIPOLE), slowing(0:LAST_MULTIPOLE)
        integer :: last

        last = min(mode%longest, table%last_distinct)
        call mode_rates(mode, a, k, aH, last, rate, slowing)
        stable_step = STEP_TIMES_RATE/max(stiffness*maxval(rate(2:last)), 1e-100_dp)
    end function stable_step

end module nukernel_model
