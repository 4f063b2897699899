! Follows a drifting pair of values, one reading at a time, as a running simulation would.
program track
    use, intrinsic :: iso_c_binding, only: c_double, c_ptr
    use dacfast
    implicit none
    real(c_double), parameter :: drift(2, 2) = reshape([0.9d0, 0d0, 0.1d0, 0.9d0], [2, 2])
    real(c_double), parameter :: readings(2, 3) = reshape([1d0, 2d0, 1.5d0, 1.7d0, 1.1d0, 1.4d0], [2, 3])
    real(c_double), allocatable :: mean(:, :)
    type(c_ptr) :: job
    integer :: step

    job = dacfast_new()
    call check(dacfast_set_array(job, 'drift', drift))
    call check(dacfast_set(job, 'toml', 'initial.covariance = 4'//new_line('a')// &
                           'transition = { matrix = "drift", covariance = 0.1 }'//new_line('a')// &
                           'observation.covariance = 1'))
    call check(dacfast_run(job, 'start'))
    do step = 1, 3
        call check(dacfast_step(job, readings(:, step)))
        call check(dacfast_get(job, 'mean', mean))
        print '(f6.4, 1x, f6.4)', mean(1, :)
    end do
    call dacfast_free(job)

contains

    subroutine check(status)
        integer, intent(in) :: status
        if (status /= 0) error stop dacfast_error(job)
    end subroutine
end program
