! Reads the array of collisions that tables.py has packed, from its start to its end. Part of nukernel (MIT licence).
module nukernel_reader
    use, intrinsic :: iso_fortran_env, only: dp => real64
    implicit none
    private

    type, public :: TableReader
        real(dp), allocatable :: packed(:)
        integer :: done = 0
    contains
        procedure :: number, count => whole_number, fill
    end type TableReader

contains

    real(dp) function number(this)
        class(TableReader), intent(inout) :: this

        this%done = this%done + 1
        number = this%packed(this%done)
    end function number

    integer function whole_number(this)
        class(TableReader), intent(inout) :: this

        whole_number = nint(this%number())
    end function whole_number

    ! `values` may have any shape.
    subroutine fill(this, length, values)
        class(TableReader), intent(inout) :: this
        integer, intent(in) :: length
        real(dp), intent(out) :: values(length)

        values = this%packed(this%done + 1:this%done + length)
        this%done = this%done + length
    end subroutine fill

end module nukernel_reader
