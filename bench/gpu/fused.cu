/* The fused back end's own kernels through CUDA, for a host without OpenCL. There is no clFFT here,
 * so rough pairs are not rerun. */
#include "bench/gpu/lane.cuh"

#include "bench/gpu/opencl_words.cuh"

#define PHASES 2
#define FOLDED 1
#define REPEATED 0
#define HALF_SHEET 0

/* A namespace, since the C library has a `signal` too. */
namespace fused
{
#include "programs/fused.cl"

static_assert(sizeof(struct signal) == sizeof(contender_signal) &&
                  sizeof(job) == sizeof(contender_job) && sizeof(peak) == sizeof(contender_peak) &&
                  COLUMNS == CONTENDER_COLUMNS && PHASES == CONTENDER_PHASES &&
                  (int)PEAK_ROUGH == CONTENDER_ROUGH,
              "contender.h must follow the kernels");

/* The definition's transform for frames of CONTENDER_SAMPLES. */
constexpr uint DEFINITION_SIZE = 16384;

class Search
{
    Lane &lane;
    uint *groups_run;
    spectrum *stored;
    survey *surveys;
    float2 *dirichlet;
    contender_job *unclear_jobs, *pinned_jobs;
    contender_peak *amended;

    void find_peaks(const contender_job *list, uint count, bool all_phases)
    {
        const job *jobs = (const job *)list;
        if (all_phases)
            every_phase<<<count, ITEMS, 0, lane.stream>>>(groups_run, stored, jobs, dirichlet,
                                                          surveys);
        else
            pairs<<<count, ITEMS, 0, lane.stream>>>(groups_run, stored, jobs, dirichlet, surveys);
        locate<<<(count - 1) / LOCATE_ITEMS + 1, LOCATE_ITEMS, 0, lane.stream>>>(
            groups_run, stored, jobs, surveys, count, all_phases, (peak *)lane.peaks);
    }

  public:
    explicit Search(Lane &lane) : lane(lane)
    {
        const contender_batch &batch = lane.batch;
        groups_run = lane.on_device<uint>(1);
        stored = lane.on_device<spectrum>(batch.signal_count);
        surveys = lane.on_device<survey>(batch.job_count);
        dirichlet = lane.copy_of((const float2 *)batch.dirichlet, batch.dirichlet_length);
        unclear_jobs = lane.on_device<contender_job>(batch.job_count);
        pinned_jobs = lane.pinned<contender_job>(batch.job_count);
        amended = lane.pinned<contender_peak>(batch.job_count);
    }

    void launch()
    {
        spectra<<<lane.batch.signal_count, ITEMS, 0, lane.stream>>>(
            groups_run, (const char *)lane.frames, (const struct signal *)lane.signals,
            DEFINITION_SIZE, stored);
        find_peaks(lane.jobs, lane.batch.job_count, false);
    }

    /* Surveys every phase of the pairs whose whole lags showed no clear peak. */
    void amend()
    {
        uint count = 0;
        for (size_t i = 0; i < lane.batch.job_count; i++)
            if (lane.pinned_peaks[i].flags == PEAK_UNCLEAR)
                pinned_jobs[count++] = lane.batch.jobs[i];
        if (count == 0)
            return;
        lane.upload(unclear_jobs, pinned_jobs, count);
        find_peaks(unclear_jobs, count, true);
        lane.download(amended, count);
        for (size_t i = 0, next = 0; next < count; i++)
            if (lane.pinned_peaks[i].flags == PEAK_UNCLEAR)
                lane.pinned_peaks[i] = amended[next++];
    }
};
} // namespace fused

CONTENDER(fused::Search);
