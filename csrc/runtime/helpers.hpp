// The OpenMP threads that help a caller with its tasks.
//
// The caller never opens a parallel region itself, for two reasons. A region's end is a barrier, at
// which GNU OpenMP spins for milliseconds, and which waits even for a thread that the system has
// not run: on a busy machine, two threads were slower than one. And GNU OpenMP keeps a pool for
// each thread that has opened a region, which a fork leaves dead: a child would wait on it for
// good.
//
// So the team's one region is opened on a thread of its own, and never ends. Its threads sleep
// until a job is posted. The caller works too, and waits only for tasks that a helper has begun.
#pragma once

namespace priorci {

class Job {
 public:
  // Does tasks until none is left to begin. Several threads call it at once.
  virtual void work() noexcept = 0;
  // Called now and then on the caller's thread, while it waits for the helpers' last tasks.
  virtual void idle() noexcept = 0;

 protected:
  ~Job() = default;
};

// Returns the threads that this caller may use, which is OpenMP's limit for it. It is 1 without
// OpenMP, inside a parallel region or a job, and in a child that was forked after this library was
// loaded.
int thread_count();

// Does the job on this thread and up to that many helpers. It gets none if they are serving another
// caller.
void share(Job& job, int helpers);

}  // namespace priorci
