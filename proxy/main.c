/* wlancache: the access point's daemon. */
#include "engine/service/service.h"
#include "proxy/access_point.h"

int main(int argc, char **argv)
{
    return service_run(&access_point, argc, argv);
}
