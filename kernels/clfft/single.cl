/* The files of kernels/common/ are written for vectors. Here a work-item has one number. */
typedef float vec;
