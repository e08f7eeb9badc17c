"""Draw the manual's pictures, from generated ice. The two pages need Chromium on the PATH.

python docs/images/draw.py [NAME...]
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from icenav_ros import api
from icenav_ros.planning.navigators import make_navigator
from icenav_ros.study.plots import ChannelPlot
from icenav_ros.world.pose import to_map

HERE = Path(__file__).resolve().parent
ICENAV = [sys.executable, '-m', 'icenav_ros.cli']
SHORT = '--set simulation.channel_length=30'


def icenav(words: str) -> None:
    subprocess.run([*ICENAV, *words.split()], check=True, stdout=subprocess.DEVNULL)


def photograph(address: str, height: int) -> None:
    browser = next(
        filter(None, map(shutil.which, ('chromium', 'chromium-browser', 'google-chrome')))
    )
    flags = '--headless --hide-scrollbars --disable-background-networking --user-data-dir=profile'
    flags += f' --virtual-time-budget=2000 --window-size=1280,{height} --screenshot=picture.png'
    flags += ' --no-sandbox' * (os.geteuid() == 0)
    subprocess.run([browser, *flags.split(), address], check=True, capture_output=True)


def plan() -> None:
    settings = api.load_settings(overrides={'simulation.channel_length': 30})
    field = api.generate_field(0.4, 1, settings)
    navigator = make_navigator('lattice', field.channel, field.goal, settings)
    state = api.ShipState(0.0, field.start)
    ice = api.IceField.from_outlines(field.floes, areal_density=settings.ice.areal_density)
    plot, costmap = ChannelPlot(field), navigator.costmap(state, ice)
    plot.add_floes(field.floes)
    plot.add_path(navigator.plan(state, ice).trajectory.poses)
    plot.add_ship(settings.vessel.hull(), field.start)
    figure = plot.figure()
    rows, columns = np.indices(costmap.joules.shape) + 0.5
    cells = np.column_stack([columns.ravel(), rows.ravel()]) * costmap.cell_size
    x, y = to_map(cells, costmap.origin).T.reshape(2, *rows.shape)
    axes, joules = figure.axes[0], np.ma.masked_equal(costmap.joules, 0)
    axes.set_autoscale_on(False)
    mesh = axes.pcolormesh(y, x, joules, cmap='YlOrRd', zorder=2)
    figure.colorbar(mesh, axes.inset_axes((0.92, 0.2, 0.015, 0.6)), label='J lost head-on')
    figure.savefig('picture.png')


def perception() -> None:
    sys.path.insert(0, str(HERE.parents[1] / 'training'))
    from layouts import lay_out
    from scenes import make_scene

    random = np.random.default_rng(5)
    frame = make_scene(random, lay_out(random, 60, 6, 0.6, 1.0), 60).picture
    frame = cv2.normalize(frame, None, 1, 255, cv2.NORM_MINMAX, cv2.CV_8U)
    cv2.imwrite('frame.png', cv2.resize(frame, (620, 620)))
    icenav('perceive frame.png --metres-per-pixel 0.5 --profile sea --plot seen.png')
    cv2.imwrite('picture.png', np.hstack([cv2.imread('frame.png'), cv2.imread('seen.png')]))


def report() -> None:
    icenav(f'field --concentration 0.4 --seed 1 {SHORT} --out field.json')
    task = '--set task.kind=drift --set task.speed=0.15 --set task.heading=0.17'
    icenav(f'trial field.json {task} --out drift')
    icenav('report drift --out report.html')
    photograph(Path('report.html').resolve().as_uri(), 800)


def live() -> None:
    words = f'tank --view --port 0 --concentration 0.4 --seed 1 --speedup 2 {SHORT}'.split()
    with subprocess.Popen([*ICENAV, *words], stderr=subprocess.PIPE, text=True) as run:
        try:
            address = next(line.split()[-1] for line in run.stderr if 'http://' in line)
            next(line for line in run.stderr if line.startswith('3'))  # a third of the way
            photograph(address, 720)
        finally:
            run.terminate()
            run.communicate()


def policy_view() -> None:
    import gymnasium

    views = []
    for sight in {}, {'pixels': 14, 'view': 3.0}:
        env = gymnasium.make('icenav_ros.gym:IceNav-v0', render_mode='rgb_array', **sight)
        env.reset(seed=0)
        for _ in range(38):
            seen = env.step(np.zeros(2, np.float32))[0]['ice']
        views += [env.render()] * (not views) + [seen]
    panels = [cv2.resize(each, (256, 256), interpolation=cv2.INTER_NEAREST) for each in views]
    gap = np.full((256, 12, 3), 255, np.uint8)
    Image.fromarray(np.hstack([panels[0], gap, panels[1], gap, panels[2]])).save('picture.png')


PICTURES = {each.__name__: each for each in (plan, perception, report, live, policy_view)}

if __name__ == '__main__':
    for name in sys.argv[1:] or PICTURES:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            PICTURES[name]()
            picture = Image.open('picture.png').convert('RGB')
            picture.thumbnail((1280, 1280))
            picture.quantize(256).save(HERE / f'{name}.png', optimize=True)
            os.chdir(HERE)
