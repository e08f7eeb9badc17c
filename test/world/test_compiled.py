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
