!> The number of OpenMP threads of all kernels.
module msys_threads
  use omp_lib, only: omp_get_max_threads, omp_set_num_threads
  implicit none (type, external)
  private
  public :: set_threads, get_threads

contains

  subroutine set_threads(threads)
    integer, intent(in) :: threads

    call omp_set_num_threads(threads)
  end subroutine set_threads

  subroutine get_threads(threads)
    integer, intent(out) :: threads

    threads = omp_get_max_threads()
  end subroutine get_threads
end module msys_threads
