#include "loadgen/live/survey.h"

#include "loadgen/workload/hotspot.h"

struct survey survey_workload(const struct workload *workload)
{
    struct catalogue catalogue = workload_catalogue(workload);
    struct survey survey = {.objects = catalogue.count};
    struct hotspot *hotspot = hotspot_create(workload);
    struct hotspot_event event;
    while (survey.requests <= SURVEY_MAX_REQUESTS && hotspot_next(hotspot, &event)) {
        if (event.kind != HOTSPOT_REQUEST)
            continue;
        survey.requests++;
        survey.bytes += catalogue_size(&catalogue, event.object);
        survey.objects = MAX_OF(survey.objects, (uint64_t)event.object + 1);
    }
    hotspot_destroy(hotspot);
    return survey;
}
