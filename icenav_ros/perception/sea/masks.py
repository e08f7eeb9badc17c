"""Chooses the floes among the masks of all scales.

A learnt model scores each mask from what every scale makes of it (mask scoring; Huang et al.), and
non-maximum suppression keeps the best that do not overlap.
"""

import cv2
import numpy as np

from icenav_ros.perception.network import run
from icenav_ros.perception.raster import Contour, outer_contours, region_mask
from icenav_ros.perception.sea.pyramid import (
    CORE,
    FLOE,
    INTERIOR,
    WATER,
    Level,
    Proposals,
    Pyramid,
    sampled,
)
from icenav_ros.world.arrays import Floats
from icenav_ros.world.cameras.model import Pixels

_NEIGHBOURS = (-99, -2, -1, 0, 1, 2, 4)  # levels from a mask's own; the first is the finest
MAYBE_ICE, _LEAST_CHANCE = 0.2, 0.78
_SIZE_RANK = 0.03
_MOST_OVERLAP = 0.2
_LEAST_DRAWN = 6  # px


def choose_floes(pyramid: Pyramid, free: Pixels) -> tuple[list[Contour], Pixels]:
    """Return the best floes that do not overlap, and where else there may be one.

    The floes are cleared from `free`, which is 0 or 255.
    """
    masks = [(each, label) for _, each in pyramid.proposals() for label in each.masks.tolist()]
    if not masks:
        return [], np.zeros_like(free)
    chances, overlaps = run('masks', describe_masks(pyramid)).T
    ranks = overlaps + _SIZE_RANK * np.log([each.shares[label] for each, label in masks])
    floes, seen, doubtful = [], free.copy(), np.zeros_like(free)
    finest = cv2.resize(pyramid.levels[0].maps[FLOE], free.shape[::-1])
    order = np.lexsort([-ranks, chances <= _LEAST_CHANCE])
    for index in order[chances[order] > MAYBE_ICE].tolist():
        proposals, label = masks[index]
        window, mask = proposals.drawn(label, finest)
        left = mask & free[window]
        wanted = max((1 - _MOST_OVERLAP) * np.count_nonzero(mask & seen[window]), _LEAST_DRAWN)
        if np.count_nonzero(left) < wanted:
            continue
        if chances[index] > _LEAST_CHANCE:
            contour = max(outer_contours(left, (window[1].start, window[0].start)), key=len)
            solid = region_mask([contour], window)
            enclosed = np.count_nonzero(solid & seen[window] & ~free[window])  # of other floes
            if enclosed < _LEAST_DRAWN:
                free[window] &= ~solid
                floes.append(contour)
                continue
        doubtful[window] |= left
    return floes, doubtful


def describe_masks(pyramid: Pyramid) -> Floats:
    """Return a row of features for each mask of the pyramid's proposals."""
    summary, described = [*pyramid.summary(), np.log2(pyramid.step)], []
    for index, masks in pyramid.proposals():
        level = pyramid.levels[index]
        place = min(index, 3), min(len(pyramid.levels) - 1 - index, 5), level.proposals.index(masks)
        columns = [*_look(masks, level, pyramid.grey), *_agreement(masks, index, pyramid)]
        for offset in _NEIGHBOURS:
            maps = pyramid.level(index + offset).maps
            inside, rim = (sampled(maps, each) / 255 for each in (masks.inside, masks.rim))
            columns += [*inside.mean(axis=2), (inside[INTERIOR] < 0.5).mean(axis=1)]
            columns += [*rim[[FLOE, INTERIOR]].mean(axis=2), (rim[CORE] > 0.5).mean(axis=1)]
        shared = np.tile([*summary, *place], (len(masks.masks), 1))
        described.append(np.column_stack([*columns, shared]))
    return np.concatenate(described)


def _look(masks: Proposals, level: Level, grey: Pixels) -> list[Floats]:
    """Return the size and shape of each mask, and how its top and its shore look."""
    top, greys = sampled(level.shade, masks.inside), sampled(grey, masks.inside)
    off = masks.offshore
    is_within = np.maximum(abs(off.real - 0.5), abs(off.imag - 0.5)) < 0.5
    is_shown = sampled(level.seen, off) & is_within
    fall = sampled(level.shade, masks.ashore) - sampled(level.shade, off)
    shores = fall, fall > 0.03, fall > 0.15, sampled(level.maps[WATER], off) / 255
    return [
        np.log(masks.areas[masks.masks]),
        *masks.shapes.T,
        top.mean(axis=1),
        top.std(axis=1),
        greys.max(axis=1) / 255,
        (greys >= grey.max() - 8).mean(axis=1),
        is_shown.mean(axis=1),
        *((each * is_shown).sum(axis=1) / (is_shown.sum(axis=1) + 1) for each in shores),
    ]


def _agreement(masks: Proposals, index: int, pyramid: Pyramid) -> list[Floats]:
    """Return, level by level, how well each mask matches another, lies in one, or is in pieces."""
    own, cuts = masks.shares[masks.masks, None], len(pyramid.levels[0].proposals)
    votes = np.zeros((3, len(pyramid.levels) + 4, len(own)))  # with two of nothing at each end
    for at, other in pyramid.proposals():
        labels = sampled(other.labels, masks.inside)
        theirs = other.shares[labels]
        is_partner = (labels > 0) & (labels == np.sort(labels)[:, labels.shape[1] // 2, None])
        common = own * is_partner.mean(axis=1, keepdims=True)
        overlap = np.minimum(is_partner * common / (own + theirs - common), 1).max(axis=1)
        within, in_pieces = ((labels > 0) & [theirs > 1.6 * own, theirs < own / 1.6]).mean(axis=2)
        votes[:, at + 2] += np.array([overlap, within, in_pieces]) / cuts
    finer, coarser = (np.log2(pyramid.step) * each for each in np.split(votes**2, [index + 2], 1))
    sums = np.minimum([*finer.sum(axis=1), *coarser.sum(axis=1)], 3)
    return [*np.concatenate(votes[:, index : index + 5]), *sums]
