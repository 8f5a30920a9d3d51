! The one component through which CAMB meets the interaction. It is included among the types of CAMB's module of
! equations, since its methods take CAMB's variables. Part of nukernel (MIT licence).
!
! nukernel_prepare chooses the type before each calculation, and the threads then only read it.

! Neutrinos that stream freely, on any background (nukernel_hooks.f90).
type NeutrinoSector
    type(CollisionHistory) :: history
contains
    procedure :: prepare => free_prepare             ! reads the collisions of a run
    procedure :: schedule => free_schedule           ! says when CAMB's approximations may start in a Fourier mode
    procedure :: start => free_start                 ! sets the initial conditions of that mode
    procedure :: add_equations => free_add_equations ! asks for variables beside CAMB's
    procedure :: copy => free_copy                   ! carries those over a change of CAMB's layout
    procedure :: add_stress => free_add_stress       ! gives what gravity feels beyond CAMB's neutrinos
    procedure :: collide => free_collide             ! adds the collisions to the derivatives
    procedure :: advance => free_advance             ! takes the place of CAMB's solver
end type NeutrinoSector

! A rate times fixed matrices, which CAMB's explicit solver evolves under a cap (nukernel_damping_hooks.f90).
type, extends(NeutrinoSector) :: DampedSector
    type(DampingTerm) :: term
contains
    procedure :: prepare => damped_prepare
    procedure :: schedule => damped_schedule
    procedure :: add_equations => damped_add_equations
    procedure :: copy => damped_copy
    procedure :: collide => damped_collide
    procedure :: advance => damped_advance
end type DampedSector

! Matrices that change with time, which have an implicit solver of their own (nukernel_species_hooks.f90).
type, extends(NeutrinoSector) :: SpeciesSector
    type(SpeciesTable) :: equations
    real(dl) :: window(2) ! the conformal times between which it does not stream freely
contains
    procedure :: prepare => species_prepare
    procedure :: schedule => species_schedule
    procedure :: start => species_start
    procedure :: add_stress => species_add_stress
    procedure :: advance => species_advance
end type SpeciesSector

class(NeutrinoSector), allocatable :: neutrino_sector
logical :: with_background = .false. ! whether the interaction changes it
