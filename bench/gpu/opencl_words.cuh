/* As much of OpenCL C as the fused kernels use, in CUDA C++. It goes before their sources. */
#include <cuda_fp16.h>

#include <climits>
#include <cmath>

/* As a macro, __global__ expands to a word that is emptied here. */
#undef __global__
#define kernel extern "C" __attribute__((__global__))
#define global
#define local
#define INLINE static __device__ __forceinline__
#define GROUP_SHARED __shared__
#define GROUP_OF(items) __launch_bounds__(items, 1024 / (items))

#define get_local_id(dimension) threadIdx.x
#define get_group_id(dimension) blockIdx.x
#define get_global_id(dimension) (blockIdx.x * blockDim.x + threadIdx.x)
#define barrier(fence) __syncthreads()
#define atomic_inc(at) atomicAdd(at, 1)
#define atomic_max atomicMax
#define atomic_min atomicMin
#define as_uint __float_as_uint
#define as_float __uint_as_float
#define vloada_half2(index, from) __half22float2(((const __half2 *)(from))[index])
#define vstorea_half2(value, index, to) (((__half2 *)(to))[index] = __float22half2_rn(value))

#define M_PI_F 3.14159265f
#define M_SQRT1_2_F 0.70710678f
#define M_LN2_F 0.69314718f
