project('msys-model', 'c', 'fortran', version: '0.1.0', meson_version: '>=1.4',
        default_options: ['buildtype=release', 'fortran_std=f2018'])

py = import('python').find_installation(pure: false)

subdir('fortran')

install_subdir('msys', install_dir: py.get_install_dir())
install_subdir('namelists', install_dir: py.get_install_dir() / 'msys')
