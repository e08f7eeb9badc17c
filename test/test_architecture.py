import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / 'icenav_ros'
CORE = {'perception', 'planning', 'control', 'simulation'}


def imports():
    """Yield each part of the package with each module that it imports."""
    for path in PACKAGE.rglob('*.py'):
        part = path.relative_to(PACKAGE).parts[0]
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                yield from ((part, f'{node.module}.{alias.name}') for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from ((part, alias.name) for alias in node.names)


def test_the_core_imports_only_world():
    crossings = {
        (part, module.split('.')[1])
        for part, module in imports()
        if part in {*CORE, 'world'} and module.startswith('icenav_ros.')
    }
    assert {(part, other) for part, other in crossings if other != part} == {
        (part, 'world') for part in CORE
    }


def test_only_nodes_import_ros():
    def is_ros(module):
        first, *rest = module.split('.')
        return first == 'rclpy' or rest[:1] in (['msg'], ['srv'], ['action'])

    assert {part for part, module in imports() if is_ros(module)} == {'nodes'}
