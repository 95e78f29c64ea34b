target_sources(iqrm_server PRIVATE
  authenticator.cc call.cc dispatcher.cc envelope.cc health.cc listener.cc
  memory_budget.cc message.cc open_call.cc open_room.cc port_credentials.cc
  reflection.cc request_handler.cc worker_pool.cc)
