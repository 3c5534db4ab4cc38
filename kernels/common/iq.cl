/* What the coherent kernels take and give: the twins of host/correlator/backend/iq_engine.h, which
 * explains them. */

enum { IQ_SEGMENTS = 32, IQ_NEAR_LAGS = 16, IQ_FAR_LAGS = 4, IQ_COLUMNS = 24, IQ_MARGIN = 16 };

struct iq_source {
    ulong at;
    uint count, type;
    float q_sign;
    uint place;
};

struct iq_job {
    struct iq_source whole, window;
    uint step;
    int lag;
    uint span, length, extent;
    uint lags, size, reach;
};

struct iq_sums {
    float re[IQ_SEGMENTS][IQ_COLUMNS], im[IQ_SEGMENTS][IQ_COLUMNS];
};

struct iq_top {
    float power, total;
    int lag;
};

/* The lag of column `i` of the sums. */
INLINE int iq_lag(const struct iq_job *job, int i)
{
    if (i < IQ_NEAR_LAGS)
        return job->lag + i;
    int apart = (i % IQ_FAR_LAGS + 1) * (int)job->span / (IQ_FAR_LAGS + 1);
    return (job->lag + IQ_NEAR_LAGS / 2 + apart) % (int)job->span;
}

/* The first term in that column of a segment, and the one after its last. */
INLINE uint2 iq_terms(const struct iq_job *job, uint segment, int i)
{
    uint first = segment * job->length, length = job->length;
    if (i >= IQ_NEAR_LAGS) {
        length /= 2;
        first += i >= IQ_NEAR_LAGS + IQ_FAR_LAGS ? length : 0;
    }
    return (uint2)(first, first + length < job->window.count ? first + length : job->window.count);
}

/* Whole turns drop out as the product wraps, so the phase is exact at any n. */
INLINE float iq_turns(uint step, uint n)
{
    return (float)as_int(step * n) * 0x1p-32f;
}
