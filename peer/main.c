/* wlancache-peer: the agent on a client. */
#include "engine/service/service.h"
#include "peer/agent.h"

int main(int argc, char **argv)
{
    return service_run(&agent, argc, argv);
}
