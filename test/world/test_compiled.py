import os
import subprocess
import sys

HEAD = 'from icenav_ros.world.compiled import kernel\n'


def test_a_change_to_a_callee_in_another_file_is_noticed(tmp_path):
    (tmp_path / 'outer.py').write_text(f'{HEAD}from inner import g\n@kernel\ndef f(): return g()')
    command = [sys.executable, '-B', '-c', 'import outer; print(outer.f())']
    env = os.environ | {'NUMBA_CACHE_DIR': str(tmp_path / 'cache')}
    for value in (1, 2):
        (tmp_path / 'inner.py').write_text(f'{HEAD}@kernel\ndef g(): return {value}')
        assert int(subprocess.check_output(command, cwd=tmp_path, env=env)) == value
    assert list((tmp_path / 'cache').rglob('outer.f*'))


def test_kernels_run_where_nothing_can_be_written(tmp_path):
    (tmp_path / 'lone.py').write_text(f'{HEAD}@kernel\ndef f(): return 7')
    # A file in a folder's place stops root too.
    for name in ('home', '__pycache__'):
        (tmp_path / name).touch()
    env = {name: value for name, value in os.environ.items() if 'CACHE' not in name}
    command = [sys.executable, '-B', '-c', 'import lone; print(lone.f())']
    output = subprocess.check_output(command, cwd=tmp_path, env=env | {'HOME': f'{tmp_path}/home'})
    assert int(output) == 7
