"""A map per particle, in one pool of shared, copy-on-write blocks.

A map is a tree of 32-byte blocks. A node holds the numbers of its 4 x 4 children; five levels
of nodes lead to a tile of 8 x 4 cells, a byte each. Block 0 is all zeros and stands for every
empty subtree, so a reader needs no test on the way down. The lowest nodes are called pages.

Maps share whatever they agree on: a copy of a map is one more reference to its root, and a
write copies only the blocks on its way that someone else holds too.

The tree is twice as wide as a map, and holds two layers of it side by side: the near one, and
FAR cells along x the far one (see `layers`). Every tile has an owner, a node of the pose graph.
"""

import micropython
from micropython import const

from microslam.buffers import ptr8, ptr16, words
from microslam.slam.maps.layout import BLOCKS, FREE_COUNT, FREE_HEAD, STACK, TO_TILE

BLOCK_BYTES = const(34)  # with its reference count and its owner
MAX_BLOCKS = const(65535)


class Maps:
    """The pool, and in `roots` the maps. `references` has each block's count, then its owner."""

    def __init__(self, count: int, budget_bytes: int) -> None:
        self.capacity = min(budget_bytes // BLOCK_BYTES, MAX_BLOCKS)
        self.pool = words(16 * self.capacity)
        self.references = bytearray(2 * self.capacity)
        self.roots = [0] * count
        self.peak_bytes = 0
        _thread_free_list(self.pool, self.capacity)

    def free_blocks(self) -> int:
        return self.pool[FREE_COUNT]

    def used_bytes(self) -> int:
        return (self.capacity - self.pool[FREE_COUNT]) * BLOCK_BYTES

    def note_peak(self) -> None:
        self.peak_bytes = max(self.peak_bytes, self.used_bytes())

    def sign(self, owner: int) -> None:
        """Give the tiles that are made from now on to `owner`. They start as copies of block 0."""
        self.references[self.capacity] = owner

    def owners(self, root: int, x: int, y: int) -> "list[int]":
        """Those of the tiles in the page that starts at cell (x, y)."""
        tiles = (find_tile(self.pool, root, x + 8 * (at & 3), y + (at & 12)) for at in range(16))
        return sorted({self.references[self.capacity + tile] for tile in tiles if tile})

    def hold(self, root: int) -> int:
        """A copy of the map at `root`, for the caller to release."""
        if root:
            self.references[root] += 1  # This is all that copying a map takes.
        return root

    def release(self, root: int) -> None:
        _release(self.pool, self.references, root, 0)

    def assign(self, index: int, root: int) -> None:
        """Make map `index` a copy of the map at `root`; 0 empties it."""
        self.hold(root)
        self.release(self.roots[index])
        self.roots[index] = root

    def create(self, root: int = 0) -> int:
        """A private root in exchange for a held one, or of a new, empty map; 0 if none is free."""
        return _unshare(self.pool, self.references, root, 1)

    def share(self, root: int) -> None:
        """Make every map a copy of the one at `root`."""
        for index in range(len(self.roots)):
            self.assign(index, root)

    def inherit(self, parents: "list[int]") -> None:
        """Make map i a copy of map `parents[i]`."""
        old = self.roots
        self.roots = [old[parent] for parent in parents]
        # Counted anew, because holding the new before releasing the old could pass 255.
        for root in set(old) - {0}:
            heirs = self.roots.count(root)
            self.references[root] = heirs or 1
            if not heirs:
                self.release(root)

    def own(self, index: int) -> int:
        """The root of map `index`, made private for writing. 0 if the pool is full."""
        root = self.create(self.roots[index])
        if root:
            self.roots[index] = root
        return root


@micropython.viper
def _thread_free_list(pool: ptr16, capacity: int) -> int:
    for block in range(2, capacity):
        pool[block << 4] = pool[FREE_HEAD]
        pool[FREE_HEAD] = block
    pool[FREE_COUNT] = capacity - 2
    pool[BLOCKS] = capacity
    return 0


@micropython.viper
def _unshare(pool: ptr16, references: ptr8, block: int, is_node: int) -> int:
    """Trade a reference to `block` for one to a private copy. Returns 0 if none is free."""
    if references[block] == 1:
        return block
    copy = pool[FREE_HEAD]
    if copy == 0:
        return 0
    pool[FREE_HEAD] = pool[copy << 4]
    pool[FREE_COUNT] -= 1
    references[copy] = 1
    references[pool[BLOCKS] + copy] = references[pool[BLOCKS] + block]
    if block:
        references[block] -= 1
    source = block << 4
    target = copy << 4
    for i in range(16):
        word = pool[source + i]
        pool[target + i] = word
        if is_node and word:
            references[word] += 1
    return copy


@micropython.viper
def find_tile(pool: ptr16, root: int, x: int, y: int) -> int:
    """The tile that holds cell (x, y); 0 if there is none."""
    shift = 8
    if ((x >> 1) | y) >> 12:
        return 0
    while shift >= 0 and root:
        root = pool[(root << 4) | ((y >> shift) & 12) | ((x >> (shift + 3)) & 3)]
        shift -= 2
    return root


@micropython.viper
def read_cell(pool: ptr16, root: int, x: int, y: int) -> int:
    """Cell (x, y) of a map; 0 off its edge."""
    root = int(find_tile(pool, root, x, y))
    return (pool[(root << 4) | ((y & 3) << 2) | ((x >> 1) & 3)] >> ((x & 1) << 3)) & 255


@micropython.viper
def writable_tile(pool: ptr16, references: ptr8, root: int, x: int, y: int) -> int:
    """The private tile that holds cell (x, y) under a private root. 0 if the pool is full."""
    block = root
    shift = 8
    while shift >= 0 and block:
        slot = (block << 4) | ((y >> shift) & 12) | ((x >> (shift + 3)) & 3)
        block = pool[slot]
        if references[block] != 1:
            block = int(_unshare(pool, references, block, shift))
            if block:
                pool[slot] = block
        shift -= 2
    return block


@micropython.viper
def cut(pool: ptr16, references: ptr8, root: int, x: int, y: int, levels: int) -> int:
    """Remove the page or the tile at cell (x, y) from under a private root.

    Nodes that this leaves empty go too. Nothing happens if the way there cannot be made private.
    """
    while levels:
        block = root
        slot = 0
        for level in range(levels):
            if level:
                block = int(_unshare(pool, references, pool[slot], 1)) if pool[slot] else 0
                if block == 0:
                    return 0
                pool[slot] = block
            shift = 8 - 2 * level
            slot = (block << 4) | ((y >> shift) & 12) | ((x >> (shift + 3)) & 3)
        _release(pool, references, pool[slot], levels)
        pool[slot] = 0
        for i in range(16):
            if pool[(block << 4) | i]:
                return 0
        levels -= 1
    return 0


@micropython.viper
def _release(pool: ptr16, references: ptr8, block: int, level: int) -> int:
    """Drop a reference to a block `level` below a root, and free what no one else holds."""
    depth = 0  # The stack holds a dying node and its next child's place, for each level.
    while True:
        dead = 0
        if block:
            references[block] -= 1
            if references[block] == 0:
                if depth == 2 * (TO_TILE - level):
                    dead = block
                else:
                    pool[STACK + depth] = block
                    pool[STACK + depth + 1] = 0
                    depth += 2
        if depth == 0 and dead == 0:
            return 0
        block = 0
        if dead == 0:
            node = pool[STACK + depth - 2]
            child = pool[STACK + depth - 1]
            while child < 16 and block == 0:
                block = pool[(node << 4) + child]
                child += 1
            pool[STACK + depth - 1] = child
            if block == 0:
                dead = node
                depth -= 2
        if dead:
            pool[dead << 4] = pool[FREE_HEAD]
            pool[FREE_HEAD] = dead
            pool[FREE_COUNT] += 1
