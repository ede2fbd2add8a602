# The state of a solve as the kernels see it, and the way from a row to its neighbours.
#
# A field is laid out [slab][time][channel][middle][column]; see _solver/layout.py. Face j shares its
# place with cell j. A mirror axis keeps face 0 at zero, which also serves as its last face.

from libc.string cimport memcpy

cdef enum:
    TIME, SLAB, CHANNEL, MIDDLE, COLUMN, MAX_AXES

cdef struct Axis:
    int role
    bint periodic
    real gain  # 1 / spacing
    real pull  # weight of the potential's differences in the primal step
    real push  # weight of the dual's sums in the primal step
    real lift  # weight of the primal's sums in the dual step

cdef struct Links:  # See Layout.links.
    index ahead[MAX_AXES]
    index behind[MAX_AXES]

cdef struct Row:
    index offset
    index step
    Links* links


@cython.final
cdef class Mesh:
    """The fields of one solve and the coefficients of its iteration. Axis 0 is time."""

    cdef:
        real[:, ::1] primal, dual
        real[::1] potential, force, bias
        real[:, :, ::1] spare
        index[:, :, :, :, ::1] links
        index[::1] ranges
        Axis axes[MAX_AXES]
        int n_axes, n_threads, n_ranges
        int wrapped_axis, walled_axis  # the columns' axis, if periodic or else if mirror; or -1
        index origin, n_slabs, n_steps, n_rows, n_columns, n_vectors
        index row_stride, plane_stride, slab_stride
        bint has_force, has_bias
        real bias_weight, bias_shift
        double q
        real theta, relaxation

    def __init__(self, layout, primal, dual, potential, force, int n_threads):
        self.primal, self.dual, self.potential = primal, dual, potential
        self.has_force = force is not None
        if self.has_force:
            self.force = force
        self.n_threads = n_threads
        self.origin = layout.origin
        self.n_steps, self.n_slabs, n_channels, n_middle, self.n_columns = layout.lengths
        self.plane_stride, self.slab_stride, _, self.row_stride, _ = layout.strides
        self.n_rows = n_channels * n_middle
        self.n_vectors = self.row_stride // LANES
        self.spare = aligned_zeros((n_threads, 4, self.row_stride), DTYPE)
        self.n_axes = len(layout.roles)
        self.links, self.ranges = layout.links(), layout.ranges(n_threads)
        self.n_ranges = self.ranges.shape[0] - 1
        self.wrapped_axis = self.walled_axis = -1
        for k, role in enumerate(layout.roles):
            self.axes[k].role = role
            self.axes[k].periodic = layout.periodic[role]
            if role == COLUMN and layout.periodic[role]:
                self.wrapped_axis = k
            elif role == COLUMN:
                self.walled_axis = k

    def configure(self, steps, bias):
        """Take the coefficients of a `Steps`.

        With a bias, the potential stands for what the primal step needs beyond `tau * bias`.
        """
        for k in range(self.n_axes):
            self.axes[k].gain, self.axes[k].pull = steps.gain[k], steps.pull[k]
            self.axes[k].push, self.axes[k].lift = steps.push[k], steps.lift[k]
        self.q, self.theta = steps.q, steps.theta
        self.has_bias, self.bias_weight, self.bias_shift = bias is not None, steps.tau, steps.shift
        if self.has_bias:
            self.bias = bias

    cdef inline vec* biases(self, Row* row) noexcept nogil:
        return <vec*> &self.bias[row.offset]

    cdef inline vec* faces(self, int k, Row* row) noexcept nogil:
        return <vec*> &self.primal[k, row.offset]

    cdef inline vec* duals(self, int k, Row* row) noexcept nogil:
        return <vec*> &self.dual[k, row.offset]

    cdef inline vec* potentials(self, Row* row) noexcept nogil:
        return <vec*> &self.potential[row.offset]

    cdef inline vec* potential_plane(self, index slab, index step) noexcept nogil:
        cdef Row row = self.seek(slab, step)
        return self.potentials(&row)

    cdef inline vec* forces(self, Row* row) noexcept nogil:
        return <vec*> &self.force[row.offset]

    cdef inline vec* spare_row(self, int thread, int which) noexcept nogil:
        return <vec*> &self.spare[thread, which, 0]

    cdef inline vec* sink(self, int thread) noexcept nogil:
        """A row to write to in place of faces that must stay as they are."""
        return self.spare_row(thread, 3)

    cdef inline Row seek(self, index slab, index step) noexcept nogil:
        """The first row of a plane."""
        cdef index slab_kind = (slab > 0) + (slab + 1 == self.n_slabs)
        return Row(
            self.origin + slab * self.slab_stride + step * self.plane_stride,
            step,
            <Links*> &self.links[slab_kind, <index> (step > 0), 0, 0, 0],
        )

    cdef inline void advance(self, Row* row) noexcept nogil:
        """Go to the next row of the plane."""
        row.offset += self.row_stride
        row.links += 1

    cdef inline vec* ahead(self, int k, Row* row, vec* line, vec* spare) noexcept nogil:
        """The values one place further along an axis; periodic columns are rotated into `spare`."""
        if k == self.wrapped_axis:
            return rotated(line, self.n_columns, 1, spare)
        return shifted(line, row.links.ahead[k])

    cdef inline vec* behind(self, int k, Row* row, vec* line, vec* spare) noexcept nogil:
        """The values one place back along an axis; periodic columns are rotated into `spare`."""
        if k == self.wrapped_axis:
            return rotated(line, self.n_columns, self.n_columns - 1, spare)
        return shifted(line, row.links.behind[k])

    cdef inline void close_walls(self, Row* row) noexcept nogil:
        """Undo what a whole-row update wrote on the two walls of mirror columns."""
        cdef real* faces
        if self.walled_axis > 0:
            faces = <real*> self.faces(self.walled_axis, row)
            faces[0] = 0
            if self.n_columns < self.row_stride:
                faces[self.n_columns] = 0


cdef vec* rotated(vec* line, index n, index first, vec* out) noexcept nogil:
    memcpy(out, shifted(line, first), (n - first) * sizeof(real))
    memcpy(shifted(out, n - first), line, first * sizeof(real))
    return out


cdef inline bint is_free(int k, Row* row) noexcept nogil:
    """Whether the faces before a row are unknowns, and not a wall or the first frame."""
    return row.links.behind[k] != 0
