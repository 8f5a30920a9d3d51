! The collision term of self-interacting neutrinos, dF_l/dtau = ... - r_l M_l F_l, for any rates r_l.
! Part of nukernel (MIT licence). It knows none of CAMB's types; nukernel_damping_hooks.f90 connects the two.
!
! CAMB's own hierarchies keep the mean over a species, which is all that gravity drives and reads. What
! else the collisions need starts at zero and only streams, in extra hierarchies:
!   - if a share of the species streams freely, the interacting part minus that mean;
!   - for massless neutrinos, the coefficients of the basis functions after the first.
!
! The cap of nukernel_rates.f90 acts in each direction that collisions do not conserve.
module nukernel_collisions
    use, intrinsic :: iso_fortran_env, only: dp => real64
    implicit none
    private
    public :: CollisionOperator, massless_operator, binned_operator, extra_hierarchies, collide, stream

    type CollisionOperator
        logical :: ansatz                        ! one function: M_l is 1, and 0 below l = 2
        integer :: width, held                   ! components in all, and in CAMB's own hierarchies
        real(dp), allocatable :: matrix(:, :, :) ! (l, row, column)
        real(dp), allocatable :: weight(:)       ! of the inner product under which M_l is symmetric
        real(dp), allocatable :: number(:), momentum(:) ! the conserved unit vectors at l = 0 and 1
        real(dp), allocatable :: q(:)            ! the momenta, if the components are momentum bins
    end type CollisionOperator

contains

    ! `given` is (row, column, l), and its last matrix serves every higher l. Its basis is the orthonormal
    ! one that q, 1, q^2, q^3, ... generate in that order. Each M_l is divided by its first element, which
    ! belongs to the rate; below l = 2, where that is zero, by M_2's.
    function massless_operator(given, last) result(op)
        real(dp), intent(in) :: given(:, :, 0:)
        integer, intent(in) :: last
        type(CollisionOperator) :: op
        integer :: i, l

        op%width = size(given, 1)
        op%held = 1
        op%ansatz = op%width == 1
        allocate (op%matrix(0:last, op%width, op%width))
        do l = 0, last
            op%matrix(l, :, :) = given(:, :, min(l, ubound(given, 3)))/given(1, 1, min(max(l, 2), ubound(given, 3)))
        end do
        op%weight = [(1.0_dp, i=1, op%width)]
        op%momentum = [(merge(1.0_dp, 0.0_dp, i == 1), i=1, op%width)]
        op%number = [(merge(1.0_dp, 0.0_dp, i == 2), i=1, op%width)]
    end function massless_operator

    ! The same operator on momentum bins. Its basis is made orthonormal on the bins themselves, so the
    ! conservation laws hold on them exactly, and a vanishing mass gives the massless equations.
    function binned_operator(massless, q, weight) result(op)
        type(CollisionOperator), intent(in) :: massless
        real(dp), intent(in) :: q(:), weight(:)
        type(CollisionOperator) :: op
        real(dp) :: basis(size(q), size(q)), padded(size(q), size(q))
        integer :: i, j, l, n

        n = massless%width
        op%width = size(q)
        op%held = size(q)
        op%ansatz = massless%ansatz
        op%q = q
        op%weight = weight
        ! A bin holds the perturbation over q.
        do i = 1, op%width
            if (i == 1) basis(:, i) = 1
            if (i == 2) basis(:, i) = 1/q
            if (i == 3) basis(:, i) = q
            if (i > 3) basis(:, i) = q*basis(:, i - 1)
            do j = 0, 2*(i - 1) - 1 ! twice over, against rounding
                call remove(basis(:, i), basis(:, 1 + mod(j, i - 1)), weight)
            end do
            basis(:, i) = unit(basis(:, i), weight)
        end do
        op%momentum = basis(:, 1)
        op%number = unit(1/q, weight)

        allocate (op%matrix(0:ubound(massless%matrix, 1), op%width, op%width))
        do l = 0, ubound(op%matrix, 1)
            padded = 0
            padded(:n, :n) = massless%matrix(l, :, :)
            do i = n + 1, op%width ! beyond the basis, relax as its last function does
                padded(i, i) = massless%matrix(max(l, 2), n, n)
            end do
            op%matrix(l, :, :) = matmul(matmul(basis, padded), transpose(basis))*spread(weight, 1, op%width)
        end do
    end function binned_operator

    pure function unit(vector, weight)
        real(dp), intent(in) :: vector(:), weight(:)
        real(dp) :: unit(size(vector))

        unit = vector/sqrt(sum(weight*vector**2))
    end function unit

    pure subroutine remove(vector, direction, weight)
        real(dp), intent(inout) :: vector(:)
        real(dp), intent(in) :: direction(:), weight(:)

        vector = vector - direction*sum(weight*direction*vector)
    end subroutine remove

    ! How many hierarchies a species needs beside CAMB's, if each of those has so many differences from it.
    pure integer function extra_hierarchies(op, differences)
        type(CollisionOperator), intent(in) :: op
        integer, intent(in) :: differences

        extra_hierarchies = op%width + (differences - 1)*op%held
    end function extra_hierarchies

    ! Free streaming with no source. The last multipole takes `gain` of the one below and loses `loss`.
    pure subroutine stream(first, last, speed, from_below, first_from_above, from_above, gain, loss, f, df)
        integer, intent(in) :: first, last
        real(dp), intent(in) :: speed, from_below(:), first_from_above, from_above(:), gain, loss, f(first:last)
        real(dp), intent(out) :: df(first:last)
        integer :: l

        df(first) = 0
        if (last == first) return
        df(first) = -speed*first_from_above*f(first + 1)
        do l = first + 1, last - 1
            df(l) = speed*(from_below(l)*f(l - 1) - from_above(l)*f(l + 1))
        end do
        df(last) = speed*gain*f(last - 1) - loss*f(last)
    end subroutine stream

    ! Adds the collisions to derivatives that hold all the other terms. `rate` and `slowing` are those of
    ! capped_rates, and `mass` is a m / T_nu0.
    pure subroutine collide(op, free, first, last, rate, slowing, mass, mean, dmean, extra, dextra)
        type(CollisionOperator), intent(in) :: op
        integer, intent(in) :: first, last
        real(dp), intent(in) :: free, rate(0:last), slowing(0:last), mass
        real(dp), intent(in) :: mean(first:last, op%held), extra(first:last, *)
        real(dp), intent(inout) :: dmean(first:last, op%held), dextra(first:last, *)
        real(dp) :: lost
        integer :: i, l

        if (.not. op%ansatz) then
            call collide_across_momenta(op, free, first, last, rate, slowing, mass, mean, dmean, extra, dextra)
        else if (free > 0) then
            do i = 1, op%held
                do l = 2, last
                    lost = (1 - slowing(l))*(dmean(l, i) + dextra(l, i)) + rate(l)*(mean(l, i) + extra(l, i))
                    dmean(l, i) = dmean(l, i) - (1 - free)*lost
                    dextra(l, i) = dextra(l, i) - free*lost
                end do
            end do
        else
            do i = 1, op%held
                dmean(2:, i) = slowing(2:)*dmean(2:, i) - rate(2:)*mean(2:, i)
            end do
        end if
    end subroutine collide

    pure subroutine collide_across_momenta(op, free, first, last, rate, slowing, mass, mean, dmean, extra, dextra)
        type(CollisionOperator), intent(in) :: op
        integer, intent(in) :: first, last
        real(dp), intent(in) :: free, rate(0:last), slowing(0:last), mass
        real(dp), intent(in) :: mean(first:last, op%held), extra(first:last, *)
        real(dp), intent(inout) :: dmean(first:last, op%held), dextra(first:last, *)
        integer, parameter :: STATE = 1, LOSS = 2
        real(dp) :: work(first:last + 1, op%width, STATE:LOSS) ! one heap block; its last row is spare
        integer :: i, j, held, differences

        held = op%held
        differences = merge(held, 0, free > 0)
        do i = 1, op%width
            if (i > held) then
                work(:last, i, STATE) = extra(:, differences + i - held)
                work(:last, i, LOSS) = (1 - slowing(first:))*dextra(:, differences + i - held)
            else if (differences > 0) then
                work(:last, i, STATE) = mean(:, i) + extra(:, i)
                work(:last, i, LOSS) = (1 - slowing(first:))*(dmean(:, i) + dextra(:, i))
            else
                work(:last, i, STATE) = mean(:, i)
                work(:last, i, LOSS) = (1 - slowing(first:))*dmean(:, i)
            end if
        end do

        associate (energy => work(last + 1, :, STATE))
            if (first == 0) then
                call set_energy(op, mass, energy)
                call remove(work(0, :, STATE), energy, op%weight)
            end if
            do j = 1, op%width
                do i = 1, op%width
                    work(:last, i, LOSS) = work(:last, i, LOSS) &
                                           + rate(first:)*op%matrix(first:last, i, j)*work(:last, j, STATE)
                end do
            end do
            if (first == 0) then
                call remove(work(0, :, LOSS), op%number, op%weight)
                call remove(work(0, :, LOSS), energy, op%weight)
                call remove(work(1, :, LOSS), op%momentum, op%weight)
            end if
        end associate

        dmean = dmean - (1 - free)*work(:last, :held, LOSS)
        dextra(:, :differences) = dextra(:, :differences) - free*work(:last, :differences, LOSS)
        do i = held + 1, op%width
            dextra(:, differences + i - held) = dextra(:, differences + i - held) - work(:last, i, LOSS)
        end do
    end subroutine collide_across_momenta

    ! The unit vector that, with op%number, spans what collisions conserve at l = 0.
    pure subroutine set_energy(op, mass, energy)
        type(CollisionOperator), intent(in) :: op
        real(dp), intent(in) :: mass
        real(dp), intent(out) :: energy(:)

        if (allocated(op%q)) then
            energy = op%q/(sqrt(op%q**2 + mass**2) + mass) ! the kinetic energy over q, free of cancellation
            call remove(energy, op%number, op%weight)
            energy = energy*(1/sqrt(sum(op%weight*energy**2)))
        else
            energy = op%momentum
        end if
    end subroutine set_energy

end module nukernel_collisions
