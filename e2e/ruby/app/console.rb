# Evaluates each line of input, a JSON string of Ruby code, and answers with a line of JSON.
class Console
  def serve
    $stdout.sync = true
    $stdin.each_line do |line|
      puts JSON.generate(value: instance_eval(JSON.parse(line)))
    rescue StandardError, ScriptError => e
      puts JSON.generate(error: e.full_message(highlight: false))
    end
  end

  # Runs jobs until the queue is empty. It does not fork, as some tests seed hundreds.
  def work
    worker = Resque::Worker.new('work')
    worker.fork_per_job = false
    nil while worker.work_one_job
  end

  # The scheduler's own pass, as it would go in a week.
  def queue_delayed
    Resque::Scheduler.master?
    Resque::Scheduler.handle_delayed_items(Time.now + 7 * 86_400)
    Resque::Scheduler.release_master_lock
  end

  def run_delayed
    queue_delayed
    work
  end

  def run_all
    work
    run_delayed while Resque.delayed_queue_schedule_size.positive?
  end

  # Stops Ruby's clock two hours back, so that what is delayed by an hour is overdue, and all in one list.
  def two_hours_ago
    clock = Time.method(:now)
    past = Time.now - 7200
    Time.define_singleton_method(:now) { past }
    yield
  ensure
    Time.define_singleton_method(:now, clock)
  end
end
