! The Fortran interface of DacFast, over libdacfast.h, which describes each function. MIT licence.
! Compile this file with your program, and link with -ldacfast.
module dacfast
    use, intrinsic :: iso_c_binding
    implicit none
    private
    public :: dacfast_new, dacfast_free, dacfast_error, dacfast_set, dacfast_set_array, dacfast_set_sparse
    public :: dacfast_set_dynamics, dacfast_run, dacfast_step, dacfast_save, dacfast_restore
    public :: dacfast_shape, dacfast_get, dacfast_text

    ! The default integer may have either size.
    interface dacfast_shape
        module procedure shape_32, shape_64
    end interface

    abstract interface
        integer(c_int32_t) function takes_text(job, text) bind(C)
            import
            type(c_ptr), value :: job
            character(kind=c_char), intent(in) :: text(*)
        end function
    end interface

    procedure(takes_text), bind(C, name='dacfast_run') :: c_run
    procedure(takes_text), bind(C, name='dacfast_save') :: c_save
    procedure(takes_text), bind(C, name='dacfast_restore') :: c_restore

    interface
        type(c_ptr) function dacfast_new() bind(C)
            import
        end function

        subroutine dacfast_free(job) bind(C)
            import
            type(c_ptr), value :: job
        end subroutine

        integer(c_int32_t) function dacfast_set_dynamics(job, advance, context) bind(C)
            import
            type(c_ptr), value :: job, context
            type(c_funptr), value :: advance
        end function

        type(c_ptr) function c_error(job) bind(C, name='dacfast_error')
            import
            type(c_ptr), value :: job
        end function

        type(c_ptr) function c_text(job, name) bind(C, name='dacfast_text')
            import
            type(c_ptr), value :: job
            character(kind=c_char), intent(in) :: name(*)
        end function

        integer(c_int32_t) function c_set(job, key, text) bind(C, name='dacfast_set')
            import
            type(c_ptr), value :: job
            character(kind=c_char), intent(in) :: key(*), text(*)
        end function

        integer(c_int32_t) function c_array(job, name, rows, columns, values, down, along) &
            bind(C, name='dacfast_set_array')
            import
            type(c_ptr), value :: job, down, along
            character(kind=c_char), intent(in) :: name(*)
            integer(c_int32_t), value :: rows, columns
            real(c_double), intent(in) :: values(*)
        end function

        integer(c_int32_t) function c_sparse(job, name, rows, columns, count, i, j, values) &
            bind(C, name='dacfast_set_sparse')
            import
            type(c_ptr), value :: job
            character(kind=c_char), intent(in) :: name(*)
            integer(c_int32_t), value :: rows, columns, count
            integer(c_int32_t), intent(in) :: i(*), j(*)
            real(c_double), intent(in) :: values(*)
        end function

        integer(c_int32_t) function c_step(job, count, readings) bind(C, name='dacfast_step')
            import
            type(c_ptr), value :: job
            integer(c_int32_t), value :: count
            real(c_double), intent(in) :: readings(*)
        end function

        integer(c_int32_t) function c_shape(job, name, sizes) bind(C, name='dacfast_shape')
            import
            type(c_ptr), value :: job
            character(kind=c_char), intent(in) :: name(*)
            integer(c_int32_t), intent(out) :: sizes(2)
        end function

        integer(c_int32_t) function c_get(job, name, count, values) bind(C, name='dacfast_get')
            import
            type(c_ptr), value :: job
            character(kind=c_char), intent(in) :: name(*)
            integer(c_int64_t), value :: count
            real(c_double), intent(out) :: values(*)
        end function

        integer(c_size_t) function c_length(text) bind(C, name='strlen')
            import
            type(c_ptr), value :: text
        end function
    end interface

contains

    integer function dacfast_set(job, key, text)
        type(c_ptr), intent(in) :: job
        character(*), intent(in) :: key, text
        dacfast_set = c_set(job, trim(key)//c_null_char, trim(text)//c_null_char)
    end function

    ! values(i, j) is row i and column j, so the data has a row for each step.
    integer function dacfast_set_array(job, name, values)
        type(c_ptr), intent(in) :: job
        character(*), intent(in) :: name
        real(c_double), intent(in) :: values(:, :)
        dacfast_set_array = c_array(job, trim(name)//c_null_char, size(values, 1, c_int32_t), &
                                    size(values, 2, c_int32_t), transpose(values), c_null_ptr, c_null_ptr)
    end function

    ! The places i and j count from 1.
    integer function dacfast_set_sparse(job, name, rows, columns, i, j, values)
        type(c_ptr), intent(in) :: job
        character(*), intent(in) :: name
        integer, intent(in) :: rows, columns
        real(c_double), intent(in) :: values(:)
        integer, intent(in) :: i(size(values)), j(size(values))
        dacfast_set_sparse = c_sparse(job, trim(name)//c_null_char, int(rows, c_int32_t), int(columns, c_int32_t), &
                                      size(values, kind=c_int32_t), int(i - 1, c_int32_t), &
                                      int(j - 1, c_int32_t), values)
    end function

    integer function dacfast_run(job, command)
        type(c_ptr), intent(in) :: job
        character(*), intent(in) :: command
        dacfast_run = c_run(job, trim(command)//c_null_char)
    end function

    integer function dacfast_step(job, readings)
        type(c_ptr), intent(in) :: job
        real(c_double), intent(in) :: readings(:)
        dacfast_step = c_step(job, size(readings, kind=c_int32_t), readings)
    end function

    integer function dacfast_save(job, path)
        type(c_ptr), intent(in) :: job
        character(*), intent(in) :: path
        dacfast_save = c_save(job, trim(path)//c_null_char)
    end function

    integer function dacfast_restore(job, path)
        type(c_ptr), intent(in) :: job
        character(*), intent(in) :: path
        dacfast_restore = c_restore(job, trim(path)//c_null_char)
    end function

    integer function shape_32(job, name, sizes)
        type(c_ptr), intent(in) :: job
        character(*), intent(in) :: name
        integer(c_int32_t), intent(out) :: sizes(2)
        shape_32 = c_shape(job, trim(name)//c_null_char, sizes)
    end function

    integer function shape_64(job, name, sizes)
        type(c_ptr), intent(in) :: job
        character(*), intent(in) :: name
        integer(c_int64_t), intent(out) :: sizes(2)
        integer(c_int32_t) :: narrow(2)
        shape_64 = shape_32(job, name, narrow)
        if (shape_64 == 0) sizes = narrow
    end function

    ! Allocates values to the result's rows and columns.
    integer function dacfast_get(job, name, values)
        type(c_ptr), intent(in) :: job
        character(*), intent(in) :: name
        real(c_double), allocatable, intent(out) :: values(:, :)
        real(c_double), allocatable :: by_row(:, :)
        integer(c_int32_t) :: sizes(2)
        dacfast_get = dacfast_shape(job, name, sizes)
        if (dacfast_get /= 0) return
        allocate (by_row(sizes(2), sizes(1)))
        dacfast_get = c_get(job, trim(name)//c_null_char, size(by_row, kind=c_int64_t), by_row)
        values = transpose(by_row)
    end function

    function dacfast_error(job) result(text)
        type(c_ptr), intent(in) :: job
        character(:), allocatable :: text
        text = from_c(c_error(job))
    end function

    function dacfast_text(job, name) result(text)
        type(c_ptr), intent(in) :: job
        character(*), intent(in) :: name
        character(:), allocatable :: text
        text = from_c(c_text(job, trim(name)//c_null_char))
    end function

    function from_c(address) result(text)
        type(c_ptr), intent(in) :: address
        character(:), allocatable :: text
        character(kind=c_char), pointer :: characters(:)
        text = ''
        if (.not. c_associated(address)) return
        call c_f_pointer(address, characters, [c_length(address)])
        text = transfer(characters, repeat(' ', size(characters)))
    end function
end module
