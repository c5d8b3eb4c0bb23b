# A Pmb with the models that it has no field for: modes of motion, outliers, detection by range, and so on.

Pmb pmb

# Named arrays, one after the other in `values`. A reader passes over a name that it does not know, and takes the
# model of a missing name to be off. A name is a field of the scan's conditions; `view.` and a field of each
# sensor's view; or `foreground`, for x, y and z of some raw returns.
string[] names
uint32[] counts
float64[] values
